package discovery

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A silent peer is probed in the last part of its lease, at steps of a fiftieth.
// Cyclone announces once a lease, so one lost datagram would otherwise end it.
const (
	leaseSteps   = 50
	probingSteps = 8
)

// A Pulse records that a peer is alive. Any message renews it, so unlike the
// rest of a directory it is safe for concurrent use.
type Pulse struct {
	epoch     time.Time
	heard     atomic.Int64 // since epoch, on the monotonic clock
	wrote     atomic.Int64 // likewise, for a sample of the application
	addressed atomic.Bool  // the peer has named a local participant, so it knows of it
}

// Renew notes a message from the peer.
func (p *Pulse) Renew(now time.Time, addressed bool) {
	p.heard.Store(int64(now.Sub(p.epoch)))
	if addressed && !p.addressed.Load() {
		p.addressed.Store(true)
	}
}

// NoteWrite notes a sample from any of the peer's writers.
func (p *Pulse) NoteWrite(now time.Time) { p.wrote.Store(int64(now.Sub(p.epoch))) }

// LastWrite returns the time of the latest sample, or else of discovery.
func (p *Pulse) LastWrite() time.Time { return p.epoch.Add(time.Duration(p.wrote.Load())) }

// Last returns the time of the latest message.
func (p *Pulse) Last() time.Time { return p.epoch.Add(time.Duration(p.heard.Load())) }

func (p *peer) probingStarts() time.Time {
	return p.pulse.Last().Add(p.Lease - p.Lease/leaseSteps*probingSteps)
}

func (p *peer) scheduleCheck(now time.Time) {
	switch start := p.probingStarts(); {
	case p.Lease == qos.Infinite:
		p.checkAt = time.Time{}
	case now.Before(start):
		p.checkAt = start
	default:
		untilExpiry := p.pulse.Last().Add(p.Lease).Sub(now)
		p.checkAt = now.Add(min(max(p.Lease/leaseSteps, time.Millisecond), untilExpiry))
	}
}

func (d *Directory) checkLease(now time.Time, p *peer) {
	if now.Sub(p.pulse.Last()) >= p.Lease {
		d.Forget(now, p.Prefix, event.Expired)
		return
	}
	i := slices.IndexFunc(d.locals, func(l *local) bool { return l.Builtins&wire.HasPublicationsReader != 0 })
	if i >= 0 && !now.Before(p.probingStarts()) {
		d.Hooks.Probe(now,
			rtps.GUID{Prefix: d.locals[i].Prefix, Entity: wire.PublicationsReader},
			rtps.GUID{Prefix: p.Prefix, Entity: wire.PublicationsWriter})
	}
	p.scheduleCheck(now)
}
