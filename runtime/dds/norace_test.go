//go:build !race

package dds_test

const scaleDown = 1
