//go:build !linux

package spin

func yield() {}
