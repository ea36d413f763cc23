package udp

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"

	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// maxNeighbours bounds the link-local peers that are remembered. Past it one is
// forgotten at random, until it is heard again.
const maxNeighbours = 1024

// neighbours remembers on which interface each IPv6 link-local peer was last
// heard, which its locator does not say.
type neighbours struct {
	mu      sync.RWMutex
	heardOn map[netip.Addr]int // the index of the interface
}

func (n *neighbours) hear(peer netip.Addr, index int) {
	if n.interfaceOf(peer) == index {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.heardOn == nil {
		n.heardOn = make(map[netip.Addr]int)
	}
	for other := range n.heardOn {
		if len(n.heardOn) < maxNeighbours {
			break
		}
		delete(n.heardOn, other)
	}
	n.heardOn[peer] = index
}

// interfaceOf returns 0 for a peer that has not been heard.
func (n *neighbours) interfaceOf(peer netip.Addr) int {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.heardOn[peer]
}

// sendOnLink sends to a link-local host by the chosen interface that has the
// address, or where it was last heard, or else by each that leads off this host.
func (r *routes) sendOnLink(host netip.Addr, batch []transports.Datagram) error {
	heardOn := r.neighbours.interfaceOf(host)
	known := slices.IndexFunc(r.chosen, func(c nic.Choice) bool { return c.Address() == host })
	if known < 0 {
		known = slices.IndexFunc(r.chosen, func(c nic.Choice) bool { return c.Index == heardOn })
	}
	if known >= 0 {
		return r.sendTo(target{host, &r.chosen[known].Interface}, batch)
	}
	var failure error
	sent := false
	for i := range r.chosen {
		if on := &r.chosen[i].Interface; !on.Loopback {
			failure = r.sendTo(target{host, on}, batch)
			sent = sent || failure == nil
		}
	}
	if sent {
		return nil
	}
	return cmp.Or(failure, sendError(batch[0].Peer, errNoZone))
}
