// Package buffer sizes the buffers of sockets as the configuration asks.
package buffer

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"syscall"

	"github.com/gyredds/gyre/rtps/network"
)

// A Kind is one of the two buffers of a socket.
type Kind int

// The kinds.
const (
	Receive Kind = syscall.SO_RCVBUF
	Send    Kind = syscall.SO_SNDBUF
)

// Resize applies size, and returns the size that the system reports. Without a
// maximum, a buffer that has the minimum and the preferred size is left alone,
// since setting it stops the system from tuning it.
func (k Kind) Resize(fd socket, size network.BufferSize, preferred int) (granted int, err error) {
	request := min(max(size.Min, cmp.Or(size.Max, preferred)), math.MaxInt32)
	granted, err = syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, int(k))
	if err == nil && (size.Max > 0 || granted < request) {
		// Linux trims a request that is too large, but the BSDs refuse it.
		for syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, int(k), request) != nil && request > granted {
			request -= request/4 + 1
		}
		granted, err = syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, int(k))
	}
	switch option, limit := k.names(); {
	case err != nil:
		return 0, fmt.Errorf("apply %s: %w", option, err)
	case granted < size.Min: // as in Cyclone, min is held against what is reported
		return 0, fmt.Errorf("%s demands at least %d bytes, but the system grants %d; lower min, or raise %s to %[2]d", option, size.Min, granted, limit)
	}
	return granted, nil
}

// names returns what sets the buffer, in the configuration and in the system.
func (k Kind) names() (option, limit string) {
	option, limit = "Internal/SocketReceiveBufferSize", "the sysctl net.core.rmem_max"
	if k == Send {
		option, limit = "Internal/SocketSendBufferSize", "the sysctl net.core.wmem_max"
	}
	switch runtime.GOOS {
	case "linux":
		return option, limit
	case "windows":
		return option, "the system's limit"
	}
	return option, "the sysctl kern.ipc.maxsockbuf"
}
