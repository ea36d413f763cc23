//go:build race

package dds_test

// The race detector makes the largest scenarios twenty times as slow. So it gets a
// part of each, and `make test` runs them whole without it.
const scaleDown = 10
