package quic

import (
	"context"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"

	quicgo "github.com/quic-go/quic-go"
	"golang.org/x/time/rate"
)

const (
	maxAccepted = 1024 // those in the handshake included
	// Past this many handshakes a second, a dialler must first prove its address.
	// Forged ones so hold fewer than half of the places.
	unprovenRate = 64
)

var errTooMany = fmt.Errorf("already %d connections", maxAccepted)

func (t *Transport) listen(ctx context.Context, address string) (*quicgo.Listener, error) {
	resetKey, err := deriveResetKey(t.keys.current(), t.self.Node)
	if err != nil {
		return nil, paramError(paramKey, err)
	}
	socket, err := t.bind(ctx, address)
	if err != nil {
		return nil, paramError(paramListen, err)
	}
	unproven := rate.NewLimiter(unprovenRate, unprovenRate)
	socket.VerifySourceAddress = func(net.Addr) bool { return !unproven.Allow() }
	socket.StatelessResetKey, socket.ConnContext = resetKey, t.admit
	return socket.Listen(&tls.Config{
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return t.keys.current().forListener(), nil },
	}, newConfig())
}

// deriveResetKey lets a restarted plugin end its former connections at their next
// packet. The id goes in because nodes may share a certificate, and none must give
// out another's tokens (RFC 9000, 21.11).
func deriveResetKey(c *credentials, id nodeID) (*quicgo.StatelessResetKey, error) {
	secret, err := x509.MarshalPKCS8PrivateKey(c.own.PrivateKey)
	if err != nil {
		return nil, err
	}
	key, err := hkdf.Key(sha256.New, secret, id[:], "gyre stateless reset", len(quicgo.StatelessResetKey{}))
	if err != nil {
		return nil, err
	}
	return (*quicgo.StatelessResetKey)(key), nil
}

// admit is called before the handshake. The end of ctx is the only news of one
// that fails.
func (t *Transport) admit(ctx context.Context, client *quicgo.ClientInfo) (context.Context, error) {
	peer := client.RemoteAddr.String()
	select {
	case t.places <- struct{}{}:
	default:
		t.log.warn("refused a connection", peer, errTooMany)
		return nil, errTooMany
	}
	context.AfterFunc(ctx, func() {
		t.log.ended(peer, context.Cause(ctx))
		<-t.places
	})
	return ctx, nil
}

func (t *Transport) accept(listener *quicgo.Listener) {
	defer listener.Close()
	for {
		conn, err := listener.Accept(t.closing)
		if err != nil {
			if t.closing.Err() == nil {
				t.receiver.Failed(fmt.Errorf("accept on %s: %w", listener.Addr(), err))
			}
			return
		}
		t.running.Go(func() { t.serve(conn) })
	}
}
