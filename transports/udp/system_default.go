//go:build !linux

package udp

import "github.com/gyredds/gyre/transports/internal/nic"

const bufferOverhead = 1

func nativeSystem() system { return portable{} }

// confine has nothing to do: only a socket that joins a group gets its traffic.
func confine(socket, bool, nic.Binding) error { return nil }
