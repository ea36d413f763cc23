package tcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"github.com/gyredds/gyre/rtps/network"
)

// keepAlive finds, within half a minute, an idle peer that is gone.
func keepAlive() net.KeepAliveConfig {
	return net.KeepAliveConfig{Enable: true, Idle: 15 * time.Second, Interval: 5 * time.Second, Count: 3}
}

func (t *Transport) protocol() string {
	if t.settings.Protocol.IsIPv6() {
		return "tcp6"
	}
	return "tcp4"
}

// control adapts steps that set options to the net package.
func control(steps ...func(socket) error) func(_, _ string, raw syscall.RawConn) error {
	return func(_, _ string, raw syscall.RawConn) error {
		var stepErr error
		err := raw.Control(func(fd uintptr) {
			for _, step := range steps {
				if stepErr = step(socket(fd)); stepErr != nil {
					return
				}
			}
		})
		return cmp.Or(err, stepErr)
	}
}

// checkOptions tries the options on a socket that is never bound, so that a
// client too fails at start-up.
func (t *Transport) checkOptions(ctx context.Context) error {
	var verdict error
	checked := errors.New("checked")
	probe := net.ListenConfig{Control: control(func(fd socket) error {
		verdict = t.setOptions(fd)
		return checked
	})}
	if _, err := probe.Listen(ctx, t.protocol(), netip.AddrPortFrom(t.home.Address, 0).String()); !errors.Is(err, checked) {
		return err
	}
	return verdict
}

// setOptions sets what must precede the handshake of TCP. An accepted socket
// has it from the listener.
func (t *Transport) setOptions(fd socket) error {
	if t.settings.DontRoute {
		if err := t.stayOnLink(fd); err != nil {
			return fmt.Errorf("apply General/DontRoute: %w", os.NewSyscallError("setsockopt", err))
		}
	}
	return cmp.Or(
		setBuffer(fd, syscall.SO_RCVBUF, t.settings.ReceiveBuffer, "Internal/SocketReceiveBufferSize", receiveBufferLimit),
		setBuffer(fd, syscall.SO_SNDBUF, t.settings.SendBuffer, "Internal/SocketSendBufferSize", sendBufferLimit),
	)
}

func (t *Transport) stayOnLink(fd socket) error {
	if t.settings.Protocol.IsIPv6() { // where Linux ignores SO_DONTROUTE
		return syscall.SetsockoptInt(fd, syscall.IPPROTO_IPV6, syscall.IPV6_UNICAST_HOPS, 1)
	}
	return syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_DONTROUTE, 1)
}

// setBuffer leaves a buffer alone if it can, as setting it stops the system
// from tuning it. As in Cyclone, min is held against the size that is reported.
func setBuffer(fd socket, which int, size network.BufferSize, option, systemLimit string) error {
	granted, err := syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, which)
	if err == nil && (size.Max > 0 || granted < size.Min) {
		// Linux trims a request that is too large, but the BSDs refuse it.
		request := min(max(size.Min, size.Max), math.MaxInt32)
		for syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, which, request) != nil && request > granted {
			request -= request/4 + 1
		}
		granted, err = syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, which)
	}
	if err != nil {
		return fmt.Errorf("apply %s: %w", option, err)
	}
	if granted < size.Min {
		return fmt.Errorf("%s demands at least %d bytes, but the system grants %d; lower min, or raise %s",
			option, size.Min, granted, systemLimit)
	}
	return nil
}
