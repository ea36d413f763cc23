package discovery

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/transports"
)

// Where a Gyre peer has several of the runtime's transports, each is tested with
// echoes. A path fails when three in a row, or their replies, are lost.
const (
	echoInterval = 200 * time.Millisecond
	echoPatience = 4 * echoInterval
)

// paths is what is known of the transports that lead to a peer.
type paths struct {
	kind     rtps.LocatorKind // of the one in use
	echoAt   time.Time        // zero while there is no choice
	answered map[rtps.LocatorKind]time.Time
}

// shared returns the links for which the peer has an address, best first.
func (d *Directory) shared(p *peer) []transports.Link {
	return slices.DeleteFunc(slices.Clone(d.links), func(l transports.Link) bool {
		return d.unicastOfKind(p, l.Kind, p.MetaUnicast) == rtps.Locator{}
	})
}

// works reports whether a transport is up, and has lately been seen to reach the peer.
func (d *Directory) works(now time.Time, p *peer, kind rtps.LocatorKind) bool {
	isUp := slices.ContainsFunc(d.links, func(l transports.Link) bool { return l.Kind == kind && !l.Down })
	return isUp && (!p.IsGyre || now.Sub(p.answered[kind]) < echoPatience)
}

// chooseKind picks the best transport that works. If none does, it stays with the
// one in use, as the peer may only be busy.
func (d *Directory) chooseKind(now time.Time, p *peer) rtps.LocatorKind {
	if len(d.links) < 2 {
		return d.link.Kind
	}
	shared := d.shared(p)
	if len(shared) == 0 {
		return d.link.Kind
	}
	if len(shared) > 1 && p.IsGyre && p.echoAt.IsZero() {
		p.echoAt = now
	}
	for _, suits := range []func(transports.Link) bool{
		func(l transports.Link) bool { return d.works(now, p, l.Kind) },
		func(l transports.Link) bool { return l.Kind == p.kind && !l.Down },
		func(l transports.Link) bool { return p.source(l.Kind) != rtps.Locator{} && !l.Down },
	} {
		if i := slices.IndexFunc(shared, suits); i >= 0 {
			return shared[i].Kind
		}
	}
	return shared[0].Kind
}

func (d *Directory) testPaths(now time.Time, p *peer) {
	p.echoAt = time.Time{}
	if shared := d.shared(p); len(shared) > 1 {
		p.echoAt = now.Add(echoInterval)
		for _, link := range shared {
			d.echo(p, wire.Echo{Kind: link.Kind})
		}
	}
	d.reroute(now, p)
}

func (d *Directory) echo(p *peer, m wire.Echo) {
	if to := d.unicastOfKind(p, m.Kind, p.MetaUnicast); len(d.locals) > 0 && to != (rtps.Locator{}) {
		out := d.Sender.New(d.locals[0].Announcer)
		out.To(to)
		outbox.Put(out, p.Prefix, m)
		out.Flush()
	}
}

// HandleEcho takes an echo from a peer.
func (d *Directory) HandleEcho(now time.Time, from rtps.Prefix, m wire.Echo) {
	p := d.peers[from]
	if p == nil || !slices.ContainsFunc(d.links, func(l transports.Link) bool { return l.Kind == m.Kind }) {
		return
	}
	if !m.Reply {
		d.echo(p, wire.Echo{Kind: m.Kind, Reply: true})
		return
	}
	if put(&p.answered, m.Kind, now); m.Kind != p.kind {
		d.reroute(now, p)
	}
}
