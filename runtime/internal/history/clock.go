package history

import (
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
)

// An instanceClock serves Deadline, TimeBasedFilter and the automatic purges.
type instanceClock struct {
	alarm alarm
	// since starts the deadline's period or, once the instance is not alive, the
	// wait for its purge.
	since  time.Time
	passed time.Time // when the time filter last let a sample through

	deferred       *Sample // the latest that the time filter has held back
	deferredExpiry time.Time
}

// Misses counts deadlines that were missed.
type Misses struct {
	Total int
	Last  wire.KeyHash
}

// Retune makes changed policies take effect. Only a new Deadline starts a new period.
func (h *Reader) Retune(now time.Time) {
	p, wasTimed := h.policies, h.timed
	h.timed = p.TimeBasedFilter > 0 || min(p.Deadline, p.AutoPurgeDisposed, p.AutoPurgeNoWriters) != qos.Infinite
	restart := p.Deadline != h.deadline
	if h.deadline = p.Deadline; !h.timed && !wasTimed {
		return
	}
	for _, in := range h.instances {
		if c := in.startClock(); !wasTimed || restart && in.state == Alive {
			c.since = now
		}
		h.schedule(in)
	}
}

// clocked stays true after the policies have changed, since the time filter may
// still hold a sample that must not follow a newer one.
func (h *Reader) clocked(in *instance) bool { return h.timed || in.clock != nil }

func (in *instance) startClock() *instanceClock {
	if in.clock == nil {
		in.clock = &instanceClock{alarm: alarm{instance: in}}
	}
	return in.clock
}

// holdBack notes the arrival of a sample, and takes it if it comes too soon.
func (h *Reader) holdBack(in *instance, s *Sample, expiry time.Time, limited bool) (taken bool) {
	c := in.startClock()
	c.since = s.At
	h.dropDeferred(c)
	taken = limited && h.policies.TimeBasedFilter > 0 && !c.passed.IsZero() && s.At.Sub(c.passed) < h.policies.TimeBasedFilter
	switch {
	case !taken:
		c.passed = s.At
	case h.policies.Reliability == qos.ReliabilityReliable:
		c.deferred, c.deferredExpiry = s, expiry
		h.bytes += s.Footprint()
	default:
		h.discard(s, event.TooSoon)
	}
	h.schedule(in)
	return taken
}

func (h *Reader) dropDeferred(c *instanceClock) {
	if s := h.takeDeferred(c); s != nil {
		h.discard(s, event.TooSoon)
	}
}

func (h *Reader) takeDeferred(c *instanceClock) (s *Sample) {
	if s, c.deferred = c.deferred, nil; s != nil {
		h.bytes -= s.Footprint()
	}
	return s
}

// noteEnd lets the last value of an instance through, ahead of its notice.
func (h *Reader) noteEnd(in *instance, now time.Time) {
	c := in.startClock()
	if s := h.takeDeferred(c); s != nil {
		h.pushData(in, s, c.deferredExpiry)
	}
	c.since, c.passed = now, time.Time{}
	h.schedule(in)
}

// period returns the time from the clock's start to a miss or a purge.
func (h *Reader) period(in *instance) time.Duration {
	return [...]time.Duration{
		Alive: h.policies.Deadline, Disposed: h.policies.AutoPurgeDisposed, NoWriters: h.policies.AutoPurgeNoWriters,
	}[in.state]
}

// schedule only brings an alarm forward, since each sample would put it off.
func (h *Reader) schedule(in *instance) {
	c := in.clock
	due := deadline.After(c.since, h.period(in))
	if c.deferred != nil {
		due = deadline.Earliest(due, deadline.After(c.passed, h.policies.TimeBasedFilter))
	}
	if due = deadline.Earliest(due, c.alarm.at); !due.Equal(c.alarm.at) {
		h.alarms.set(&c.alarm, due)
	}
}

// Deadline returns when Tick is next due, or zero.
func (h *Reader) Deadline() time.Time { return h.alarms.next() }

// Tick does what has come due, and adds the deadlines that were missed.
func (h *Reader) Tick(now time.Time, misses *Misses) {
	for deadline.Due(h.alarms.next(), now) {
		due := h.alarms[0]
		h.alarms.cancel(due)
		if due.sample != nil {
			h.discard(h.remove(due.sample), event.Outlived)
		} else {
			h.tickInstance(now, due.instance, misses)
		}
	}
}

func (h *Reader) tickInstance(now time.Time, in *instance, misses *Misses) {
	c, period := in.clock, h.period(in)
	if c.deferred != nil && now.Sub(c.passed) >= h.policies.TimeBasedFilter {
		if c.passed = now; h.limitFor(in, c.deferred) == 0 {
			h.pushData(in, h.takeDeferred(c), c.deferredExpiry)
		} else if h.policies.TimeBasedFilter == 0 {
			h.dropDeferred(c)
		}
	}
	switch elapsed := now.Sub(c.since); {
	case elapsed < period:
	case in.state != Alive:
		h.purge(in)
		return
	default:
		c.since, in.owner = c.since.Add(elapsed.Truncate(period)), nil
		misses.Total, misses.Last = misses.Total+int(elapsed/period), in.hash
	}
	h.schedule(in)
}
