package udp

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"syscall"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/nic"
)

func listenUDP(ctx context.Context, config net.ListenConfig, address netip.AddrPort) (*net.UDPConn, error) {
	protocol := "udp4"
	if address.Addr().Is6() {
		protocol = "udp6"
	}
	conn, err := config.ListenPacket(ctx, protocol, address.String())
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

func localAddress(conn *net.UDPConn) netip.AddrPort {
	return conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func control(raw syscall.RawConn, use func(socket) error) error {
	var useErr error
	err := raw.Control(func(fd uintptr) { useErr = use(socket(fd)) })
	return cmp.Or(err, useErr)
}

func withSocket(conn *net.UDPConn, use func(socket) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	return control(raw, use)
}

// A bufferKind is one of the two buffers of a socket.
type bufferKind struct {
	socketOption int
	option       string // in the configuration
	systemLimit  string
	// preferred is the least that is asked for when no maximum is set.
	preferred int
}

func receiveBuffer() bufferKind {
	return bufferKind{syscall.SO_RCVBUF, "Internal/SocketReceiveBufferSize", receiveBufferLimit, 8 << 20}
}

// A large send buffer would only add delay, but macOS starts with less than a datagram.
func sendBuffer() bufferKind {
	return bufferKind{syscall.SO_SNDBUF, "Internal/SocketSendBufferSize", sendBufferLimit, 128 << 10}
}

// resize applies size, and returns how many bytes of datagrams the buffer holds.
func (k bufferKind) resize(conn *net.UDPConn, size network.BufferSize) (usable int, err error) {
	var granted int
	err = withSocket(conn, func(fd socket) (err error) {
		if granted, err = syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, k.socketOption); err != nil {
			return err
		}
		request := min(max(size.Min, cmp.Or(size.Max, k.preferred)), 1<<31-1)
		if size.Max == 0 && granted >= request {
			return nil
		}
		// Linux trims a request that is too large, but the BSDs refuse it.
		for syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, k.socketOption, request) != nil && request > granted {
			request -= request/4 + 1
		}
		granted, err = syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, k.socketOption)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("apply %s: %w", k.option, err)
	}
	// As in Cyclone, min is held against the size that the system reports.
	if granted < size.Min {
		return 0, fmt.Errorf("%s demands at least %d bytes, but the system grants %d; lower min, or raise %s to %[2]d",
			k.option, size.Min, granted, k.systemLimit)
	}
	return granted / bufferOverhead, nil
}

// device returns as much of an interface as socket options need, or nil for the
// one that the system picks.
func device(i nic.Interface) *net.Interface {
	if i.Index == 0 {
		return nil
	}
	return &net.Interface{Index: i.Index, Name: i.Name}
}
