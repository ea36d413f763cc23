package quic

import (
	"crypto/rand"
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// A nodeID names a runtime, wherever it connects from. It outlasts a restart of
// the plugin.
type nodeID [16]byte

// everyone stands for all connected nodes.
var everyone nodeID

func (id nodeID) locator() rtps.Locator {
	return rtps.Locator{Kind: rtps.LocatorQUIC, Port: 1, Address: id}
}

// A hello opens the stream in each direction.
type hello struct {
	Node nodeID
	Run  [8]byte // tells a restarted plugin from a second connection
}

func newHello(former network.Former) (h hello) {
	rand.Read(h.Node[:])
	rand.Read(h.Run[:])
	for _, l := range former.Meta {
		if id := nodeID(l.Address); l == id.locator() && id != everyone {
			h.Node = id
		}
	}
	return h
}

// A roster has the connections to each node, newest last. There are several if
// each side has dialled the other. All receive, and the newest sends: closing
// the others would only make their diallers try again.
type roster struct {
	mu    sync.RWMutex
	nodes map[nodeID][]*connection
}

// add returns the connections of the node's earlier runs, which are dead.
func (r *roster) add(c *connection) (stale []*connection) {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := r.nodes[c.peer.Node]
	if len(known) > 0 && known[0].peer.Run != c.peer.Run {
		stale, known = known, nil
	}
	r.nodes[c.peer.Node] = append(known, c)
	return stale
}

func (r *roster) remove(c *connection) {
	r.mu.Lock()
	defer r.mu.Unlock()
	id := c.peer.Node
	r.nodes[id] = slices.DeleteFunc(r.nodes[id], func(other *connection) bool { return other == c })
	if len(r.nodes[id]) == 0 {
		delete(r.nodes, id)
	}
}

// send queues a datagram. Like UDP, it says nothing of a node that is not there.
func (r *roster) send(to nodeID, data []byte) (err error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if known := r.nodes[to]; known != nil {
		return known[len(known)-1].outbox.put(data)
	}
	if to == everyone {
		for _, known := range r.nodes {
			if full := known[len(known)-1].outbox.put(data); full != nil {
				err = full
			}
		}
	}
	return err
}
