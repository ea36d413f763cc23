//go:build !linux

package udp

const bufferOverhead = 1

func nativeSystem() system { return portable{} }

// confine has nothing to do: only a socket that joins a group gets its traffic.
func confine(socket, bool, binding) error { return nil }

// isWireless takes every interface for wired, as only Linux tells without cgo.
func isWireless(string) bool { return false }
