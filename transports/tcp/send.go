package tcp

import (
	"errors"
	"fmt"
	"net"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

var (
	errNotOpen     = fmt.Errorf("the transport is not open: %w", net.ErrClosed)
	errNotTCP      = errors.New("not the TCP address of a host, in this version of IP")
	errMessageSize = fmt.Errorf("a message must have %d to %d bytes", headerSize, maxMessage)
)

// Send sends a batch in order, and connects to its peers as needed. Consecutive
// datagrams for one peer share system calls. TrafficClass is ignored.
//
// It never waits for a peer. What a socket has no room for is queued, and what
// the queue has no room for is dropped, with an error. As with UDP, it is no
// error that a peer is down.
func (t *Transport) Send(batch []transports.Datagram) (first error) {
	for len(batch) > 0 {
		peer, n := batch[0].Peer, 1
		for n < len(batch) && batch[n].Peer == peer {
			n++
		}
		if err := t.sendTo(peer, batch[:n]); err != nil && first == nil {
			first = fmt.Errorf("tcp: send to %s: %w", peer, err)
		}
		batch = batch[n:]
	}
	return first
}

func (t *Transport) sendTo(peer rtps.Locator, batch []transports.Datagram) error {
	routes := t.routes.Load()
	if routes == nil {
		return errNotOpen
	}
	remote, ok := peer.AddrPort()
	if !ok || peer.Kind != routes.kind {
		return errNotTCP
	}
	c, err := t.connect(remote, routes)
	if c == nil {
		return err
	}
	if !c.accepted {
		c.lastUsed.Store(t.table.now())
	}
	return c.send(batch)
}
