package tcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"github.com/gyredds/gyre/transports/internal/buffer"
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
	_, receiveErr := buffer.Receive.Resize(fd, t.settings.ReceiveBuffer, 0)
	_, sendErr := buffer.Send.Resize(fd, t.settings.SendBuffer, 0)
	return cmp.Or(receiveErr, sendErr)
}

func (t *Transport) stayOnLink(fd socket) error {
	if t.settings.Protocol.IsIPv6() { // where Linux ignores SO_DONTROUTE
		return syscall.SetsockoptInt(fd, syscall.IPPROTO_IPV6, syscall.IPV6_UNICAST_HOPS, 1)
	}
	return syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_DONTROUTE, 1)
}
