//go:build !linux

package udp

import (
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

const bufferOverhead = 1

func nativeSystem() system { return portable{} }

// confine has nothing to do: only a socket that joins a group gets its traffic.
func confine(socket, nic.Family, string) error { return nil }

// membershipLimit names nothing, as the limits are not the user's to raise.
func membershipLimit(transports.Group, error) string { return "" }
