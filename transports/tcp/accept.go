package tcp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// acceptPause is the wait after a failure to accept, as for lack of descriptors.
const acceptPause = 100 * time.Millisecond

func (t *Transport) listen(ctx context.Context) (*net.TCPListener, error) {
	config := net.ListenConfig{Control: control(t.setOptions), KeepAliveConfig: keepAlive()}
	config.SetMultipathTCP(false) // which lacks some of the options
	listener, err := config.Listen(ctx, t.protocol(), netip.AddrPortFrom(t.home.Address, t.settings.TCP.Port).String())
	if errors.Is(err, errAddressInUse) {
		return nil, fmt.Errorf("%w; each process of a host needs a TCP/Port of its own, or -1 to only dial", err)
	}
	if err != nil {
		return nil, fmt.Errorf("TCP/Port: %w", err)
	}
	return listener.(*net.TCPListener), nil
}

// accept takes connections until the listener is closed.
func (t *Transport) accept() {
	for {
		socket, err := t.listener.AcceptTCP()
		switch {
		case err == nil:
			t.admit(socket)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			if t.warnings.allow(netip.Addr{}, time.Now()) {
				t.log.Warn("cannot accept a connection, and will keep trying", "error", err)
			}
			time.Sleep(acceptPause)
		}
	}
}

func (t *Transport) admit(socket *net.TCPConn) {
	t.table.mu.Lock()
	defer t.table.mu.Unlock()
	if t.table.connections == nil {
		_ = socket.Close()
		return
	}
	t.table.start(t.life, addressOf(socket.RemoteAddr()), greeting, func(ctx context.Context, c *connection) record {
		opened := t.limitOpening(c)
		defer opened()
		t.logClosed(c, t.serve(ctx, c, socket, opened))
		return record{client: true, notBefore: time.Now().Add(clientRest)}
	})
}

// addressOf returns an address as a locator can hold it.
func addressOf(address net.Addr) netip.AddrPort {
	tcp, _ := address.(*net.TCPAddr)
	a := tcp.AddrPort()
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}
