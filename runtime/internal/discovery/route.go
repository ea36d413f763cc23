package discovery

import (
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/reliability"
	"github.com/gyredds/gyre/transports"
)

const maxSources = 8

func (d *Directory) noteArrival(now time.Time, p *peer, arrival Arrival) {
	switch {
	case arrival.Multicast:
		p.multicastAt = now
	case !arrival.Answer && p.seq > 0:
		p.unicastAt = now
		// News is unicast in any case, and a newcomer has yet to hear our multicast.
		if now.Sub(p.updatedAt) > d.period() {
			p.deafAt = now
		}
	}
	if !p.heardFrom(arrival.From) {
		p.sources = append(p.sources[max(len(p.sources)+1-maxSources, 0):], arrival.From)
	}
}

func (p *peer) heardFrom(l rtps.Locator) bool {
	return slices.ContainsFunc(p.sources, func(source rtps.Locator) bool { return source.Address == l.Address })
}

func (p *peer) recently(t, now time.Time) bool {
	return !t.IsZero() && now.Sub(t) < min(p.Lease, maxPeriod)
}

// hearsMulticast guesses whether multicast reaches the peer: its own arrives
// here, and it sees no need to announce by unicast.
func (p *peer) hearsMulticast(now time.Time) bool {
	return p.recently(p.multicastAt, now) && !p.recently(p.unicastAt, now)
}

// reroute chooses the routes to a peer, and passes a change on to its matches.
func (d *Directory) reroute(now time.Time, p *peer) {
	meta := d.route(now, p, transports.Locators{Unicast: p.MetaUnicast, Multicast: p.MetaMulticast})
	data := d.route(now, p, transports.Locators{Unicast: p.DataUnicast, Multicast: p.DataMulticast})
	if meta == p.meta && data == p.data {
		return
	}
	p.meta, p.data = meta, data
	if p.connected {
		d.connect(now, p)
	}
	for e := range d.owned[p.Prefix] {
		for local := range e.matches {
			d.Hooks.Match(now, local.GUID, d.remote(now, e, local))
		}
	}
}

// route picks from what a peer advertises. It uses multicast only where there is
// evidence that the network carries it.
func (d *Directory) route(now time.Time, p *peer, advertised transports.Locators) reliability.Route {
	group := d.best(p, advertised.Multicast)
	route := reliability.Route{Unicast: d.best(p, advertised.Unicast)}
	works := p.recently(p.multicastAt, now) && !p.recently(p.deafAt, now) ||
		d.Config.Transport.AllowMulticast == network.MulticastDataOnly
	if works && len(d.link.Data.Multicast) > 0 {
		route.Multicast = group
	}
	switch {
	case route.Unicast != rtps.Locator{}:
	case group != rtps.Locator{}:
		route.Unicast = group // it has only multicast sockets
	default:
		route.Unicast = p.sources[len(p.sources)-1]
	}
	return route
}

// best returns the most promising locator that the link can send to, or zero.
func (d *Directory) best(p *peer, locators []rtps.Locator) (best rtps.Locator) {
	bestCost := 0
	for _, l := range locators {
		if l.Kind != d.link.Kind || l.Port == 0 {
			continue
		}
		if cost := d.cost(p, l); best == (rtps.Locator{}) || cost < bestCost {
			best, bestCost = l, cost
		}
	}
	return best
}

// cost prefers an address on an attached network, the better the network the
// more, and then one that the peer has been heard from.
func (d *Directory) cost(p *peer, l rtps.Locator) int {
	const unheard, unattached, misleading = 1 << 8, 1 << 9, 1 << 10
	cost := 0
	if !p.heardFrom(l) {
		cost += unheard
	}
	address, isUDP := l.UDP()
	if !isUDP {
		return cost
	}
	if rank := slices.IndexFunc(d.link.Networks, func(n netip.Prefix) bool { return n.Contains(address.Addr()) }); rank >= 0 {
		cost += rank
	} else {
		cost += unattached
	}
	// Another host's loopback or container bridge has the same address as ours.
	if d.isThisHost(l) && !slices.ContainsFunc(p.sources, d.isThisHost) {
		cost += misleading
	}
	return cost
}

func (d *Directory) isThisHost(l rtps.Locator) bool {
	if address, isUDP := l.UDP(); isUDP && address.Addr().IsLoopback() {
		return true
	}
	return slices.ContainsFunc(d.link.Meta.Unicast, func(own rtps.Locator) bool { return own.Address == l.Address })
}
