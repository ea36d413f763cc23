package engine

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/presentation"
)

// A matchedWriter is what an application's reader knows of a writer, above the protocol.
type matchedWriter struct {
	history.Source
	reader   *Reader
	reliable bool

	liveliness qos.LivelinessKind
	lease      time.Duration
	pulse      *discovery.Pulse // nil within the runtime
	asserted   time.Time
	alive      bool

	rejected rtps.SequenceNumber // the latest that was counted as such

	stream *presentation.Stream // nil without a presenter
	// heartbeat says how far the publisher is. It waits until its samples are in the stream.
	heartbeat wire.Heartbeat
}

func (r *Reader) writer(guid rtps.GUID) *matchedWriter {
	if r.recent == nil || r.recent.GUID != guid {
		r.recent = r.writers[guid]
	}
	return r.recent
}

func (r *Reader) match(now time.Time, c discovery.Counterpart) {
	r.core.Match(now, c.Remote)
	if r.history == nil {
		return
	}
	offered, presenter := &c.Description.QoS, r.subscriber.presenter
	w := r.writers[c.GUID]
	if w == nil {
		w = &matchedWriter{reader: r, reliable: c.Reliable, liveliness: offered.Liveliness, lease: offered.LivelinessLease, pulse: c.Pulse, asserted: now}
		if w.GUID, r.writers[c.GUID] = c.GUID, w; w.pulse == nil && w.liveliness == qos.LivelinessAutomatic {
			w.lease = qos.Infinite // it lives as long as this process does
		}
		if w.lease != qos.Infinite && !r.leased {
			r.leased = true
			r.engine.routes.watch(r, true)
		}
		if presenter != nil {
			w.stream = presenter.Open(c.GUID, c.Description.Group, c.Reliable, w)
			w.stream.Durable = c.Reliable && r.description.QoS.Durability != qos.DurabilityVolatile
		}
		r.status.Matches.Add(c.GUID)
		w.alive = true
		w.count(+1, 0)
	}
	w.Strength, w.Lifespan = offered.OwnershipStrength, offered.Lifespan
	if presenter != nil && c.Roster != nil {
		presenter.SetRoster(rtps.GUID{Prefix: c.GUID.Prefix, Entity: c.Description.Group}, c.Roster)
	}
}

func (r *Reader) unmatch(now time.Time, writer rtps.GUID) {
	r.core.Unmatch(now, writer)
	w := r.writers[writer]
	if w == nil {
		return
	}
	delete(r.writers, writer)
	r.recent = nil
	r.status.Matches.Remove(writer)
	if w.alive {
		w.count(-1, 0)
	} else {
		w.count(0, -1)
	}
	r.endOf(now, w)
}

func (w *matchedWriter) count(alive, notAlive int) {
	l := &w.reader.status.Liveliness
	*l = Liveliness{l.Alive + alive, l.NotAlive + notAlive, l.Changes + 1, w.GUID}
	w.reader.report()
}

// observe looks at a submessage for signs of life, and of the publisher's progress.
func (r *Reader) observe(now time.Time, writer rtps.GUID, m wire.Submessage) {
	w := r.writer(writer)
	if w == nil {
		return
	}
	asserts := w.liveliness == qos.LivelinessAutomatic
	switch m := m.(type) {
	case *wire.Data, *wire.DataFrag:
		asserts = true
	case *wire.Heartbeat:
		asserts = asserts || m.Liveliness
		if m.Group.Current > 0 && w.reliable && w.heartbeat.Group.Current == 0 {
			w.heartbeat = *m
		}
	}
	if asserts {
		w.assert(now)
	}
}

// heed applies a participant's assertion. A manual one serves automatic writers too.
func (r *Reader) heed(now time.Time, a wire.Assertion) {
	for _, w := range r.writers {
		meant := w.liveliness == qos.LivelinessAutomatic || w.liveliness == qos.LivelinessManualByParticipant && a.Kind == wire.AssertsManual
		if meant && w.GUID.Prefix == a.Participant {
			w.assert(now)
		}
	}
}

func (w *matchedWriter) assert(now time.Time) {
	if w.asserted = now; !w.alive {
		w.alive = true
		w.count(+1, -1)
		w.reader.timer.arm(now, w.expiry())
	}
}

// expiry returns when the writer's lease ends unless more is heard, or zero.
func (w *matchedWriter) expiry() time.Time {
	if !w.alive {
		return time.Time{}
	}
	last := w.asserted
	switch {
	case w.pulse == nil:
	case w.liveliness == qos.LivelinessAutomatic:
		last = latest(last, w.pulse.Last())
	case w.liveliness == qos.LivelinessManualByParticipant:
		last = latest(last, w.pulse.LastWrite())
	}
	return deadline.After(last, w.lease)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (r *Reader) nextExpiry() (next time.Time) {
	if r.leased {
		for _, w := range r.writers {
			next = deadline.Earliest(next, w.expiry())
		}
	}
	return next
}

func (r *Reader) checkLeases(now time.Time) {
	for _, w := range r.writers {
		if deadline.Due(w.expiry(), now) {
			w.alive = false
			w.count(-1, +1)
			r.history.RemoveWriter(now, &w.Source)
		}
	}
}

func (r *Reader) removeLapsed(now time.Time) {
	for _, w := range r.lapsed {
		if !w.alive {
			r.history.RemoveWriter(now, &w.Source)
		}
	}
	r.lapsed = nil
}
