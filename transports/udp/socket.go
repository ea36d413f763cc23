package udp

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"syscall"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/buffer"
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

// resize applies size, and returns how many bytes of datagrams the buffer holds.
func resize(conn *net.UDPConn, kind buffer.Kind, size network.BufferSize) (usable int, err error) {
	preferred := 8 << 20
	if kind == buffer.Send {
		preferred = 128 << 10 // more would only add delay, but macOS starts with less than a datagram
	}
	err = withSocket(conn, func(fd socket) (err error) {
		usable, err = kind.Resize(fd, size, preferred)
		return err
	})
	return usable / bufferOverhead, err
}

// device returns as much of an interface as socket options need, or nil for the
// one that the system picks.
func device(i nic.Interface) *net.Interface {
	if i.Index == 0 {
		return nil
	}
	return &net.Interface{Index: i.Index, Name: i.Name}
}
