package tcp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

var errSlowToOpen = errors.New("the peer was too slow to open the connection")

// serve runs a connection on its socket, and returns why it ended. It calls
// opened when the connection has passed its first stage.
func (t *Transport) serve(ctx context.Context, c *connection, socket *net.TCPConn, opened func()) error {
	out := newOutbox(socket, t.settings.TCP.WriteTimeout, &c.account, c.abort)
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	err := t.converse(ctx, c, out, opened)
	err = cmp.Or(context.Cause(ctx), err)
	stop()

	c.stopSending()
	out.flush() // TLS may have an alert for the peer.
	_ = socket.Close()
	out.drainer.Wait()
	return err
}

func (t *Transport) converse(ctx context.Context, c *connection, out *outbox, opened func()) error {
	if err := out.socket.SetNoDelay(t.settings.TCP.NoDelay); err != nil {
		return err
	}
	in := inbox{stream: out.socket, peer: rtps.TCPLocator(c.remote), timeout: t.settings.TCP.ReadTimeout}
	var secure *tls.Conn
	if t.security != nil {
		secure = t.security.wrap(underlay{out.socket, out}, c.accepted)
		if err := secure.HandshakeContext(ctx); err != nil {
			return fmt.Errorf("%w: %w", errHandshake, err)
		}
		in.stream = secure
	}

	var batch []transports.Datagram
	var err error
	if c.accepted {
		if batch, err = in.next(); len(batch) == 0 {
			return err
		}
	}
	if err := t.table.establish(c, addressOf(out.socket.LocalAddr()).Addr()); err != nil {
		return err
	}
	opened()
	c.open(out, secure)
	t.log.Debug("connected", "peer", c.remote, "accepted", c.accepted)

	for {
		if len(batch) > 0 {
			c.lastUsed.Store(t.table.now())
			t.receiver.Receive(batch)
		}
		if err != nil {
			return err
		}
		batch, err = in.next()
	}
}

// limitOpening aborts a connection unless opened is called in time.
func (t *Transport) limitOpening(c *connection) (opened func()) {
	timer := time.AfterFunc(t.table.limits.openTimeout, func() { c.abort(errSlowToOpen) })
	return func() { timer.Stop() }
}

// An underlay puts an outbox beneath TLS, which can then encrypt on the
// goroutine that sends, and never waits to write.
type underlay struct {
	net.Conn
	out *outbox
}

// Read first sends what TLS has written of its own accord, as in a handshake.
func (u underlay) Read(b []byte) (int, error) {
	u.out.flush()
	return u.Conn.Read(b)
}

// Write cannot drop part of a stream. Messages have been admitted by now, so it
// fails only for a peer that makes TLS answer, and does not read the answers.
func (u underlay) Write(b []byte) (int, error) {
	if account := u.out.account; account.own.Load() > 2*account.limits.queuedBytes {
		return 0, errCongested
	}
	u.out.addBytes(b)
	return len(b), nil
}

// SetWriteDeadline leaves the deadline to the outbox.
func (underlay) SetWriteDeadline(time.Time) error { return nil }
