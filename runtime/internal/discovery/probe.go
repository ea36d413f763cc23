package discovery

import (
	"maps"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// A Listed is an address that a strategy has given.
type Listed struct {
	rtps.Locator
	// PruneDelay is how long it is announced to while nobody is known there.
	PruneDelay time.Duration
}

// A term is a stretch of time, which may be too long to have an end.
type term struct {
	start  time.Time
	length time.Duration
}

func (t term) over(now time.Time) bool { return now.Sub(t.start) >= t.length }

// probes are the addresses that are announced to although nobody is known there.
type probes struct {
	listed []rtps.Locator // in the order given
	terms  map[rtps.Locator]term
	lost   map[rtps.Locator]term // of peers that went without a goodbye
}

// SetListedPeers sets the addresses to announce to, and does so at once if any is new.
func (d *Directory) SetListedPeers(now time.Time, listed []Listed) {
	before, added := d.terms, false
	d.listed, d.terms = d.listed[:0], make(map[rtps.Locator]term, len(listed))
	for _, l := range listed {
		t, known := before[l.Locator]
		if !known {
			t.start, added = now, true
		}
		d.listed = append(d.listed, l.Locator)
		d.terms[l.Locator] = term{t.start, max(l.PruneDelay, d.terms[l.Locator].length)}
	}
	if added {
		d.repeated = 0
		d.announce(now)
	}
}

func (d *Directory) probed(now time.Time) []rtps.Locator {
	maps.DeleteFunc(d.lost, func(_ rtps.Locator, t term) bool { return t.over(now) })
	// An address gets its first announcement however short its term.
	listed := slices.DeleteFunc(slices.Clone(d.listed), func(l rtps.Locator) bool {
		return d.terms[l].over(now) && now.After(d.terms[l].start)
	})
	return slices.AppendSeq(listed, maps.Keys(d.lost))
}

// probeAfter keeps looking for a peer that has gone: for a new term where it is
// listed, and wherever it was if it may only be cut off.
func (d *Directory) probeAfter(now time.Time, p *peer, cause event.LossCause) {
	for _, l := range p.MetaUnicast {
		if t, listed := d.terms[l]; listed {
			d.terms[l] = term{now, t.length}
		}
	}
	if cause != event.Left && slices.Contains(p.MetaUnicast, p.meta.Unicast) && len(d.lost) < maxPeers {
		d.lost[p.meta.Unicast] = term{now, d.Config.Discovery.DiscoveredLocatorPruneDelay}
	}
}

// startProbing restarts the terms of the listed addresses, which count from
// when there is something to announce.
func (d *Directory) startProbing(now time.Time) {
	for l, t := range d.terms {
		d.terms[l] = term{now, t.length}
	}
}
