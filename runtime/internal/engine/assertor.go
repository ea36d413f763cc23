package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
)

// The shares of the shortest lease at which assertions go: automatic ones at
// least, and manual ones at most.
const (
	automaticPerLease = 3
	manualPerLease    = 8
)

// An assertor shows that a participant's writers are alive, for those whose lease
// is finite and not their own to renew (RTPS 2.5, 8.4.13).
type assertor struct {
	participant *Participant
	hasManual   atomic.Bool // spares the writes of other participants the lock

	mu                sync.Mutex // may be held while an endpoint's lock is taken
	leases            map[*Writer]lease
	automatic, manual schedule
	timer             timer
}

type lease struct {
	kind     qos.LivelinessKind
	duration time.Duration
}

type schedule struct {
	interval time.Duration // 0 if no writer is of this kind
	sent     time.Time
	due      time.Time
}

// track adds a writer with its lease, or with the zero lease removes it.
func (a *assertor) track(now time.Time, w *Writer, l lease) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if _, known := a.leases[w]; l.duration != 0 && l.duration != qos.Infinite && l.kind != qos.LivelinessManualByTopic {
		a.leases[w] = l
	} else if delete(a.leases, w); !known {
		return
	}
	a.automatic.interval = a.interval(qos.LivelinessAutomatic, automaticPerLease)
	a.manual.interval = a.interval(qos.LivelinessManualByParticipant, manualPerLease)
	a.hasManual.Store(a.manual.interval > 0)
	if a.automatic.due = (time.Time{}); a.automatic.interval > 0 {
		a.automatic.due = latest(now, a.automatic.sent.Add(a.automatic.interval))
	}
	if a.arm(now); len(a.leases) == 0 {
		a.timer.stop()
	}
}

func (a *assertor) interval(kind qos.LivelinessKind, perLease time.Duration) time.Duration {
	shortest := qos.Infinite
	for _, l := range a.leases {
		if l.kind == kind {
			shortest = min(shortest, l.duration)
		}
	}
	if shortest == qos.Infinite {
		return 0
	}
	return max(shortest/perLease, minAlarm)
}

func (a *assertor) arm(now time.Time) {
	a.timer.arm(now, deadline.Earliest(a.automatic.due, a.manual.due))
}

// assert is the application's sign of life. One that follows another closely is
// sent a little later, so a reader never takes a writer for dead too soon.
func (a *assertor) assert() {
	if !a.hasManual.Load() {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.manual.due = a.manual.sent.Add(a.manual.interval)
	a.sendWhatIsDue()
}

func (a *assertor) tick() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.timer.fired()
	a.sendWhatIsDue()
}

func (a *assertor) sendWhatIsDue() {
	e := a.participant.engine
	now := e.now()
	if deadline.Due(a.automatic.due, now) {
		a.automatic.sent, a.automatic.due = now, now.Add(a.automatic.interval)
		a.send(wire.AssertsAutomatic)
	}
	if deadline.Due(a.manual.due, now) {
		a.manual.sent, a.manual.due = now, time.Time{}
		e.spread(a.send(wire.AssertsManual))
		for w, l := range a.leases {
			if l.kind == qos.LivelinessManualByParticipant {
				w.update(w.renewLease)
			}
		}
	}
	a.arm(now)
}

func (a *assertor) send(kind wire.AssertionKind) wire.Assertion {
	p := a.participant
	m := wire.Assertion{Participant: p.presence.Prefix, Kind: kind}
	p.announcer.writers[wire.LivelinessWriter].writeBuiltin(m.Key(), m.Marshal(), 0)
	return m
}

// spread gives an assertion, local or remote, to the readers that watch leases.
func (e *Engine) spread(m wire.Assertion) {
	if m.Kind != wire.AssertsAutomatic && m.Kind != wire.AssertsManual {
		return
	}
	for _, r := range e.routes.watching() {
		r.update(func(now time.Time) { r.heed(now, m) })
	}
}

// AssertLiveliness shows that the writers of kind manual-by-participant are alive.
func (p *Participant) AssertLiveliness() error {
	if p.Closed() {
		return ErrClosed
	}
	p.assertor.assert()
	return nil
}
