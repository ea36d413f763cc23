package tcp

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/transports"
)

var errCongested = errors.New("the queue is full: the peer is stuck, or the way to it slow")

// A connection is the way to one remote address, from the wish to dial it, or
// from its arrival, until it closes.
type connection struct {
	remote   netip.AddrPort
	accepted bool
	abort    context.CancelCauseFunc
	account  account
	// lastUsed is on the table's clock. Only receiving counts if the connection
	// was accepted: our own announcements say nothing for a silent stranger.
	lastUsed atomic.Int64

	// The table guards these.
	stage stage
	local netip.Addr // once established

	mu     sync.Mutex
	early  [][]byte // messages that wait for the connection to open
	out    *outbox  // nil until then
	secure *tls.Conn
	ending bool // nothing more is taken
}

// send drops the messages for which there is no room.
func (c *connection) send(batch []transports.Datagram) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ending {
		return nil
	}
	for i := range batch {
		message := batch[i].Data
		switch {
		case len(message) < headerSize || len(message) > maxMessage:
			err = errMessageSize
		case !c.hasRoom(len(message) + lengthSize):
			err = errCongested
		case c.out == nil:
			c.early = append(c.early, bytes.Clone(message))
			c.account.add(len(message))
		default:
			c.write(message)
		}
	}
	if c.out != nil {
		c.out.flush()
	}
	return err
}

func (c *connection) hasRoom(n int) bool {
	if c.account.hasRoom(n) {
		return true
	}
	if c.out != nil {
		c.out.flush() // The socket may yet take what this batch has queued.
	}
	return c.account.hasRoom(n)
}

func (c *connection) write(message []byte) {
	if c.secure == nil {
		c.out.addMessage(message)
		return
	}
	// Messages do not share a TLS record. Cyclone waits on the socket between
	// messages, and would not see one that OpenSSL has already decrypted.
	frame := newChunk()
	defer frame.release()
	if _, err := c.secure.Write(appendFrame(frame.data, message)); err != nil {
		c.abort(err)
	}
}

// open starts to send, through secure unless that is nil.
func (c *connection) open(out *outbox, secure *tls.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.out, c.secure = out, secure
	for _, message := range c.takeEarly() {
		c.write(message)
	}
	out.flush()
	if c.ending {
		c.endStream()
	}
}

func (c *connection) takeEarly() (messages [][]byte) {
	messages, c.early = c.early, nil
	for _, message := range messages {
		c.account.add(-len(message))
	}
	return messages
}

// finish ends the stream after what is queued. The peer then closes its side.
func (c *connection) finish() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ending && c.out != nil {
		c.endStream()
	}
	c.ending = true
}

func (c *connection) endStream() {
	if c.secure != nil {
		_ = c.secure.CloseWrite() // The end of the stream says the same.
	}
	c.out.end()
}

// stopSending drops what waits for the connection to open, and all that follows.
func (c *connection) stopSending() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ending = true
	c.takeEarly()
}
