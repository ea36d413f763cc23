package quic

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"time"

	quicgo "github.com/quic-go/quic-go"
)

const (
	// handshakeTimeout bounds a pause in the handshake, and the wait for a hello.
	handshakeTimeout = 3 * time.Second
	idleTimeout      = 10 * time.Second
	// lingerTime is how long Close waits for peers to take what is queued, which
	// has the participants' goodbyes.
	lingerTime = 250 * time.Millisecond
)

func newConfig() *quicgo.Config {
	return &quicgo.Config{
		HandshakeIdleTimeout: handshakeTimeout, MaxIdleTimeout: idleTimeout,
		MaxIncomingStreams: -1, MaxIncomingUniStreams: 1,
		MaxStreamReceiveWindow: receiveBuffer, MaxConnectionReceiveWindow: receiveBuffer,
		InitialPacketSize: 1200, // the least, for tunnels; it grows to what the path takes
	}
}

// A connection has one stream in each direction.
type connection struct {
	*quicgo.Conn
	peer   hello
	outbox *outbox
}

func hangUp(conn *quicgo.Conn, why string) { _ = conn.CloseWithError(0, why) } // which cannot fail

// serve carries datagrams until the connection ends. Dialled and accepted ones
// are alike from here on.
func (t *Transport) serve(conn *quicgo.Conn) {
	defer context.AfterFunc(t.lingered, func() { hangUp(conn, "the node is closing") })()
	c := &connection{Conn: conn, outbox: newOutbox(&t.queued)}
	in, out, err := c.greet(t.self)
	if err != nil {
		hangUp(conn, "no valid hello: "+err.Error())
		return
	}
	for _, stale := range t.roster.add(c) {
		hangUp(stale.Conn, "the node has restarted")
	}
	t.log.Info("connected", "peer", conn.RemoteAddr().String(), "subject", conn.ConnectionState().TLS.PeerCertificates[0].Subject.String())

	var writer sync.WaitGroup
	writer.Go(func() { c.write(t.closing, out) })
	readFrames(in, c.peer.Node.locator(), t.receiver.Receive)
	hangUp(conn, "the stream has ended")
	t.roster.remove(c)
	t.log.Info("disconnected", "peer", conn.RemoteAddr().String(), "reason", context.Cause(conn.Context()))
	writer.Wait()
	_ = c.outbox.flush(io.Discard) // to give its bytes back
}

func (c *connection) greet(self hello) (*quicgo.ReceiveStream, *quicgo.SendStream, error) {
	timeout := time.AfterFunc(handshakeTimeout, func() { hangUp(c.Conn, "no hello in time") })
	defer timeout.Stop()
	out, err := c.OpenUniStream()
	if err != nil {
		return nil, nil, err
	}
	if err := binary.Write(out, binary.BigEndian, self); err != nil {
		return nil, nil, err
	}
	in, err := c.AcceptUniStream(c.Context())
	if err != nil {
		return nil, nil, err
	}
	if err := binary.Read(in, binary.BigEndian, &c.peer); err != nil {
		return nil, nil, err
	}
	if c.peer.Node == everyone {
		return nil, nil, errors.New("the node id is zero")
	}
	return in, out, nil
}

// write ends its stream when the transport closes. The peer then hangs up, which
// shows that it has everything.
func (c *connection) write(closing context.Context, out *quicgo.SendStream) {
	for closing.Err() == nil {
		select {
		case <-c.outbox.ready:
		case <-closing.Done():
			continue
		case <-c.Context().Done():
			return
		}
		if c.outbox.flush(out) != nil {
			hangUp(c.Conn, "the stream takes no more")
			return
		}
	}
	if c.outbox.flush(out) == nil {
		out.Close()
	}
}
