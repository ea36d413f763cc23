package discovery

import (
	"cmp"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/reliability"
	"github.com/gyredds/gyre/transports"
)

const maxSources = 8

func (d *Directory) noteArrival(now time.Time, p *peer, arrival Arrival) {
	switch {
	case arrival.Relayed:
		return
	case arrival.Multicast:
		p.multicastAt = now
	case !arrival.Answer && p.seq > 0:
		p.unicastAt = now
		// News is unicast in any case, and a newcomer has yet to hear our multicast.
		if now.Sub(p.updatedAt) > d.period() {
			p.deafAt = now
		}
	}
	// The port counts too: a peer without a listener has a new one with each connection.
	p.sources = slices.DeleteFunc(p.sources, func(source rtps.Locator) bool { return sameHost(source, arrival.From) })
	p.sources = append(p.sources[max(len(p.sources)+1-maxSources, 0):], arrival.From)
}

func (p *peer) heardFrom(l rtps.Locator) bool {
	return slices.ContainsFunc(p.sources, func(source rtps.Locator) bool { return sameHost(source, l) })
}

func sameHost(a, b rtps.Locator) bool { return a.Kind == b.Kind && a.Address == b.Address }

// source returns where the peer's last announcement of a kind came from, or zero.
func (p *peer) source(kind rtps.LocatorKind) rtps.Locator {
	for _, source := range slices.Backward(p.sources) {
		if source.Kind == kind {
			return source
		}
	}
	return rtps.Locator{}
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
	before, failed := p.meta.Unicast, !d.works(now, p, p.kind)
	if p.kind = d.chooseKind(now, p); p.answered == nil && !p.echoAt.IsZero() {
		put(&p.answered, p.kind, now) // or the first echo to return would make it look failed
	}
	meta := d.route(now, p, transports.Locators{Unicast: p.MetaUnicast, Multicast: p.MetaMulticast})
	data := d.route(now, p, transports.Locators{Unicast: p.DataUnicast, Multicast: p.DataMulticast})
	if meta == p.meta && data == p.data {
		return
	}
	p.meta, p.data = meta, data
	if before.Kind != 0 && before.Kind != meta.Unicast.Kind {
		d.emit(now, event.Rerouted{Peer: p.Prefix, From: before, To: meta.Unicast, Failover: failed})
	}
	if p.connected {
		d.connect(now, p)
	}
	for e := range d.owned[p.Prefix] {
		for local := range e.matches {
			d.noteGroups(local)
			d.Hooks.Match(now, local.GUID, d.remote(now, e, local))
		}
	}
}

// route picks from what a peer advertises.
func (d *Directory) route(now time.Time, p *peer, advertised transports.Locators) reliability.Route {
	if p.kind != d.link.Kind {
		return reliability.Route{Unicast: d.unicastOfKind(p, p.kind, advertised.Unicast)}
	}
	group := d.best(p, advertised.Multicast)
	route := reliability.Route{Unicast: d.best(p, advertised.Unicast)}
	switch t := &d.Config.Transport; {
	case t.Protocol.IsTCP() && t.TCP.AlwaysUsePeeraddrForUnicast, route.Unicast == rtps.Locator{} && group == rtps.Locator{}:
		route.Unicast = p.source(p.kind)
	case route.Unicast == rtps.Locator{}:
		route.Unicast = group // it has only multicast sockets
	case d.Config.General.RedundantNetworking:
		copy(route.Spares[:], d.spares(p, advertised.Unicast, route.Unicast))
	}
	if len(d.link.Data.Multicast) > 0 {
		d.offerGroup(now, p, &route, group)
	}
	return route
}

// spares returns a peer's best address on each attached network but that of the
// first choice. Over loopback there is nothing to lose.
func (d *Directory) spares(p *peer, advertised []rtps.Locator, first rtps.Locator) (spares []rtps.Locator) {
	for i := range d.link.Networks {
		there := slices.DeleteFunc(slices.Clone(advertised), func(l rtps.Locator) bool { return d.networkIndex(l) != i || d.isThisHost(l) })
		if spare := d.best(p, there); i != d.networkIndex(first) && spare != (rtps.Locator{}) {
			spares = append(spares, spare)
		}
	}
	return spares
}

// offerGroup adds a group to a route, if there is evidence that the network
// carries multicast, or if discovery does not multicast and so can give none.
func (d *Directory) offerGroup(now time.Time, p *peer, route *reliability.Route, group rtps.Locator) {
	if d.announcesByMulticast() && (!p.recently(p.multicastAt, now) || p.recently(p.deafAt, now)) {
		return
	}
	costs := d.Config.General.AddressCosts
	if i := d.networkIndex(route.Unicast); i >= 0 && i < len(d.link.Interfaces) {
		if element := d.link.Interfaces[i].Element; element >= 0 && element < len(d.Config.InterfaceCosts) {
			costs = d.Config.InterfaceCosts[element]
		}
	}
	if network.IsSourceSpecific(addressOf(group)) {
		costs.Multicast = costs.SSM
	}
	if route.Multicast = group; !costs.PreferMulticast { // else it costs nothing
		route.Costs = reliability.Costs{
			Premium: int64(costs.Multicast) - int64(costs.Unicast), Delivered: int64(costs.Delivered), Discarded: int64(costs.Discarded),
		}
	}
}

// best returns the most promising locator that the primary link can send to, or zero.
func (d *Directory) best(p *peer, locators []rtps.Locator) rtps.Locator {
	return d.bestOfKind(p, d.link.Kind, locators)
}

func (d *Directory) unicastOfKind(p *peer, kind rtps.LocatorKind, advertised []rtps.Locator) rtps.Locator {
	return cmp.Or(d.bestOfKind(p, kind, advertised), p.source(kind))
}

func (d *Directory) bestOfKind(p *peer, kind rtps.LocatorKind, locators []rtps.Locator) (best rtps.Locator) {
	bestCost := 0
	for _, l := range locators {
		if l.Kind != kind || l.Port == 0 {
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
	if !addressOf(l).IsValid() {
		return cost
	}
	if rank := d.networkIndex(l); rank >= 0 {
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
	return addressOf(l).IsLoopback() || slices.ContainsFunc(d.link.Meta.Unicast, func(own rtps.Locator) bool { return own.Address == l.Address })
}
