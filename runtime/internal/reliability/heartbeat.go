package reliability

import (
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/outbox"
)

// Cyclone's defaults for Internal/HeartbeatInterval and its attributes.
const (
	defaultHeartbeatInterval = 100 * time.Millisecond
	defaultMinScheduled      = 20 * time.Millisecond
	defaultMaxHeartbeat      = 8 * time.Second

	// steadyHeartbeats go at the full interval before an idle writer slows down.
	steadyHeartbeats = 5
)

// endBurst follows new samples with heartbeats, in the same datagram if they fit.
func (w *Writer) endBurst(now time.Time, group []*readerProxy) {
	reliable, asked := false, false
	for _, r := range group {
		reliable = reliable || r.Reliable
		if r.Reliable && w.needsAnswer(now, r) {
			w.ask(now, r)
			asked = true
		}
	}
	// A final heartbeat costs no answer, and is what makes other vendors'
	// readers ask for a sample that they missed.
	switch first := group[0]; {
	case !reliable:
	case len(group) > 1:
		w.putSharedHeartbeat(now, group, first.cursor.seq-1)
	case !asked && !first.Dialect.sendsReceipts():
		w.putHeartbeat(now, first, true)
	}
}

func (w *Writer) needsAnswer(now time.Time, r *readerProxy) bool {
	if w.blocked || r.room() <= 0 {
		return true
	}
	schedule, elapsed := &w.Config.Internal.HeartbeatInterval, now.Sub(r.lastAsked)
	if elapsed < schedule.Min.Value {
		return false
	}
	spacing := max(r.window.rtt.smoothed/2, time.Millisecond)
	if schedule.Base.IsSet {
		spacing = schedule.Base.Value / 5 * 4
	}
	return elapsed >= spacing || r.window.unchecked() >= w.checkpointSpacing(r)
}

// checkpointSpacing lets answers come back before the window or the history fills.
func (w *Writer) checkpointSpacing(r *readerProxy) int {
	return max(min(r.window.size, w.marks.high)/4, minWindow/4)
}

// ask adds a heartbeat that the reader must answer.
func (w *Writer) ask(now time.Time, r *readerProxy) {
	if r.cursor.fragment > 0 {
		w.heartbeats++
		outbox.Put(w.Out, r.GUID.Prefix, wire.HeartbeatFrag{
			Endpoints: w.endsFor(r), Seq: r.cursor.seq, LastFragment: uint32(r.cursor.fragment), Count: w.heartbeats,
		})
	}
	w.putHeartbeat(now, r, false)
	if r.Dialect.sendsReceipts() {
		r.window.mark(now, w.heartbeats, r.cursor)
	} else {
		r.window.markUnlessRepeated(now, w.heartbeats, r.cursor)
	}
	r.lastSent, r.lastAsked = now, now
}

// askAfresh asks now, and restarts the schedule, if there is anything to ask.
func (w *Writer) askAfresh(now time.Time, r *readerProxy) {
	if r.owesAnswer() {
		r.unanswered, r.idleHeartbeats = 0, 0
		r.Route.aim(w.Out)
		w.ask(now, r)
	}
}

func (w *Writer) putHeartbeat(now time.Time, r *readerProxy, final bool) {
	m := w.heartbeat(r, final)
	outbox.Put(w.Out, r.GUID.Prefix, m)
	r.noteBeat(now, &m)
}

// AssertLiveliness tells every reader that the writer is alive. Fast DDS heeds
// that only in a final heartbeat.
func (w *Writer) AssertLiveliness() {
	for _, r := range w.readers {
		m := w.heartbeat(r, true)
		m.Liveliness = true
		r.Route.aim(w.Out)
		outbox.Put(w.Out, r.GUID.Prefix, m)
	}
}

// heartbeat offers a reader only what it has been sent. So a greeting is
// empty, which keeps Cyclone from skipping up to the first heartbeat's end. The
// exception is the history for a late joiner, which learns here where that ends.
func (w *Writer) heartbeat(r *readerProxy, final bool) wire.Heartbeat {
	first, last := w.firstFor(r), r.cursor.seq-1
	if r.phase == greeting {
		last = r.joined - 1
	}
	if r.Dialect.sharesStream() {
		for _, sibling := range w.readers {
			if sibling.Reliable && sibling.Route.Unicast == r.Route.Unicast {
				first = min(first, w.firstFor(sibling))
			}
		}
	}
	w.heartbeats++
	w.Meter.Add(event.HeartbeatsSent, 1)
	m := wire.Heartbeat{Endpoints: w.endsFor(r), First: min(first, last+1), Last: last, Count: w.heartbeats, Final: final}
	if w.Group != nil && r.Dialect.knowsGroups() {
		w.describeGroup(r, &m)
	}
	return m
}

// describeGroup says nothing to a reader that has yet to be sent some samples,
// since it would take the heartbeat to cover them.
func (w *Writer) describeGroup(r *readerProxy, m *wire.Heartbeat) {
	switch {
	case r.phase == greeting:
		m.Group = r.joinedAt
	case m.Last == w.history.Last():
		m.Group = w.groupProgress()
	}
	m.Group.First = m.Group.Last + 1
	if s := w.history.From(m.First); s != nil && s.Seq <= m.Last {
		m.Group.First = s.Inline.Order.GroupSeq
	}
}

func (w *Writer) groupProgress() (g wire.GroupProgress) {
	if w.Group != nil {
		g.Current, g.Writers = w.Group()
		g.Last = w.lastGroupSeq
	}
	return g
}

// firstFor returns the oldest sample that a reader may still ask for.
func (w *Writer) firstFor(r *readerProxy) rtps.SequenceNumber {
	from := r.acked + 1
	if r.Durable {
		from = 1 // it may have lost the match, and want the history again
	}
	_, first := w.sampleFrom(r, from)
	return first
}

// putSharedHeartbeat adds one final heartbeat for every reader that hears it,
// unless a reader that is being greeted might take it for its first.
func (w *Writer) putSharedHeartbeat(now time.Time, group []*readerProxy, last rtps.SequenceNumber) {
	first := min(w.history.First(), last+1)
	for _, r := range w.readers {
		if r.Reliable && r.phase == greeting {
			return
		}
		if len(r.pinned) > 0 {
			first = min(first, r.pinned[0].Seq)
		}
	}
	w.heartbeats++
	w.Meter.Add(event.HeartbeatsSent, 1)
	m := wire.Heartbeat{Endpoints: wire.Endpoints{Writer: w.GUID.Entity}, First: first, Last: last, Count: w.heartbeats, Final: true}
	outbox.Put(w.Out, rtps.Prefix{}, m)
	for _, r := range group {
		r.noteBeat(now, &m)
	}
}

// heartbeatDue returns when to ask a reader that owes an answer.
func (w *Writer) heartbeatDue(r *readerProxy) time.Time {
	interval, _ := w.heartbeatInterval(r)
	return r.lastSent.Add(interval)
}

// heartbeatInterval follows Cyclone's schedule. Unless the user has set its
// interval, the first heartbeats come early, by the reader's round trip, so that
// a lost tail is repaired at the speed of the path.
func (w *Writer) heartbeatInterval(r *readerProxy) (interval time.Duration, early bool) {
	schedule := &w.Config.Internal.HeartbeatInterval
	base := schedule.Base.Or(defaultHeartbeatInterval)
	longest := schedule.Max.Or(max(defaultMaxHeartbeat, base))
	interval = deadline.Backoff(base, max(r.idleHeartbeats-steadyHeartbeats+1, 0)/2, longest)
	if schedule.Base.IsSet {
		interval >>= w.marks.urgency(w.backlog(r))
		return max(interval, schedule.MinSched.Or(min(defaultMinScheduled, base)), minTimeout), false
	}
	timeout := r.window.rtt.timeout()
	interval = min(max(interval, timeout), longest)
	probe := deadline.Backoff(timeout, r.unanswered/2, interval)
	return max(probe, schedule.MinSched.Value, minTimeout), probe < interval
}

// probe is the timed heartbeat.
func (w *Writer) probe(now time.Time, r *readerProxy) {
	_, early := w.heartbeatInterval(r)
	if !early {
		r.idleHeartbeats++
	}
	r.unanswered++
	w.traceSilence(now, r)
	if r.Dialect.asksOnce() {
		w.guessRepairs(now, r, early)
	}
	r.repairs.budget = w.repairBudget(r)
	w.repair(now, r)
	if r.cursor.seq <= w.history.Last() && r.room() > 0 {
		w.stream(now, w.levelWith(r, nil))
	}
	if r.lastAsked.Before(now) {
		r.Route.aim(w.Out)
		w.ask(now, r)
	}
}
