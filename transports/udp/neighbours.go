package udp

import (
	"net/netip"
	"slices"
	"sync"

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

// zoneFor returns the chosen interface that leads to a link-local host, or nil.
// That is the one that has the address, or else where it was last heard, or else
// the best, of which one with a link-local address comes first.
func (r *routes) zoneFor(host netip.Addr) *nic.Interface {
	heardOn := r.neighbours.interfaceOf(host)
	for _, leadsThere := range []func(nic.Choice) bool{
		func(c nic.Choice) bool { return c.Address() == host },
		func(c nic.Choice) bool { return c.Index == heardOn },
		func(c nic.Choice) bool { return nic.NeedsZone(c.Address()) },
		func(c nic.Choice) bool { return !c.Loopback },
	} {
		if i := slices.IndexFunc(r.chosen, leadsThere); i >= 0 {
			return &r.chosen[i].Interface
		}
	}
	return nil
}
