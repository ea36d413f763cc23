//go:build !linux

package spin

// Yield does nothing, as only Linux has readers that poll.
func Yield() {}
