package tcp

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"time"
)

// connect returns the connection to an address, and starts one if there is
// none. It returns nil for a client that has left.
func (t *Transport) connect(remote netip.AddrPort, routes *routes) (*connection, error) {
	if c := t.table.find(remote); c != nil {
		return c, nil
	}
	t.table.mu.Lock()
	defer t.table.mu.Unlock()
	if t.table.connections == nil {
		return nil, errNotOpen
	}
	if c := t.table.connections[remote]; c != nil {
		return c, nil
	}
	past := t.table.past[remote]
	if past.client && time.Now().Before(past.notBefore) {
		return nil, nil
	}
	target, err := routes.target(remote)
	if err != nil {
		return nil, err
	}
	return t.table.start(t.life, remote, dialling, func(ctx context.Context, c *connection) record {
		return t.call(ctx, c, target, past)
	}), nil
}

// call is the life of a dialled connection. Messages queue during the back-off
// too, so that an announcement is not lost to it.
func (t *Transport) call(ctx context.Context, c *connection, target netip.AddrPort, past record) record {
	select {
	case <-time.After(time.Until(past.notBefore)):
	case <-ctx.Done():
		return past
	}
	opened := t.limitOpening(c)
	defer opened()
	socket, err := t.dial(ctx, target, past.localPort)
	if err != nil {
		if !past.down {
			t.log.Debug("cannot connect, and will try again when there is more to send",
				"peer", c.remote, "error", cmp.Or(context.Cause(ctx), err))
		}
		past.down = true
		return past.afterDialling(false, time.Now())
	}
	past.down, past.localPort = false, addressOf(socket.LocalAddr()).Port()
	began := time.Now()
	t.logClosed(c, t.serve(ctx, c, socket, opened))
	return past.afterDialling(time.Since(began) > maxBackOff, time.Now())
}

// dial connects from localPort if that is free, and else from any.
func (t *Transport) dial(ctx context.Context, target netip.AddrPort, localPort uint16) (*net.TCPConn, error) {
	dialer := net.Dialer{Control: control(t.setOptions, reusePort), KeepAliveConfig: keepAlive()}
	socket, err := dialer.DialTCP(ctx, t.protocol(), netip.AddrPortFrom(t.home.Address, localPort), target)
	if localPort != 0 && (errors.Is(err, errAddressInUse) || errors.Is(err, errAddressUnavailable)) {
		return t.dial(ctx, target, 0)
	}
	return socket, err
}
