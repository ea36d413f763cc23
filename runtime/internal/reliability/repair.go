package reliability

import (
	"maps"
	"math"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/xmlconfig"
)

const (
	defaultQueuedRepairs = 8192
	defaultMergingPeriod = 5 * time.Millisecond
)

// repairs tracks what one reader has asked for again.
type repairs struct {
	queue       []pendingRepair
	queuedBytes int
	budget      int // bytes that may go before the next request or probe
	// state has an entry for each unacknowledged unit that is queued or was resent.
	state map[position]repairState

	lastRequest      []position
	lastRequestBytes int
	lastRequestAt    time.Time
	sweep            position // where guessing goes on
}

type pendingRepair struct {
	position
	cost      int
	requested time.Time
	unasked   bool
}

type repairState struct {
	queued bool
	sentAt time.Time
	// heartbeat is the last one before the repair. A request that answers no
	// later one cannot have seen the repair.
	heartbeat wire.Count
}

func (q *repairs) waiting() bool { return len(q.queue) > 0 }

func (q *repairs) set(p position, state repairState) {
	if q.state == nil {
		q.state = map[position]repairState{}
	}
	q.state[p] = state
}

func (q *repairs) forget(through rtps.SequenceNumber) {
	maps.DeleteFunc(q.state, func(p position, _ repairState) bool { return p.seq <= through })
}

// requested returns the sample that a reader asks for. If that is gone it sends
// a gap, and returns nil and where the gap ends.
func (w *Writer) requested(now time.Time, r *readerProxy, seq rtps.SequenceNumber) (*history.Sample, rtps.SequenceNumber) {
	if seq <= r.acked && r.Dialect.sharesStream() {
		return nil, seq + 1 // a sibling's loss, which the sibling reports too
	}
	s, next := w.sampleFrom(r, max(seq, r.acked+1))
	if next == seq && !r.filtersOut(s) {
		return s, seq
	}
	next = max(next, seq+1)
	r.Route.aim(w.Out)
	w.putGap(r, seq, next)
	w.traceGap(now, r, seq, next, true)
	r.lastSent = now
	return nil, next
}

// request takes a reader's request for one unit.
func (w *Writer) request(now time.Time, r *readerProxy, s *history.Sample, fragment int) {
	q, p, cost := &r.repairs, position{s.Seq, fragment}, wire.Cost(len(s.Fragment(fragment)))
	if !q.lastRequestAt.Equal(now) {
		q.lastRequest, q.lastRequestBytes, q.lastRequestAt = q.lastRequest[:0], 0, now
		q.budget, q.sweep = w.repairBudget(r), position{}
	}
	if q.lastRequestBytes += cost; r.Dialect.asksOnce() && q.lastRequestBytes <= maxUnaskedBytes {
		q.lastRequest = append(q.lastRequest, p)
	}
	if p.before(r.cursor) && !w.underWay(now, r, p) {
		if _, repeated := q.state[p]; !repeated {
			r.unanswered = 0 // a path that loses every repair is still probed ever more slowly
		}
		w.marks.repairRequested()
		r.lastLost = max(r.lastLost, p.seq)
		w.traceRepair(now, r, s)
		w.enqueue(r, pendingRepair{position: p, cost: cost, requested: now})
	}
	if w.Adopt != nil {
		w.trail.noteRequest(w.Topic, s)
	}
}

// underWay reports whether a request has crossed the unit that it asks for.
func (w *Writer) underWay(now time.Time, r *readerProxy, p position) bool {
	state, resent := r.repairs.state[p]
	age := now.Sub(state.sentAt)
	switch {
	case !resent:
		return w.knowsAhead(r, p.seq) && !r.window.sentBy(p, r.arrivedIfSentBefore(now))
	case w.merges(r) && age < w.Config.Internal.RetransmitMergingPeriod.Or(defaultMergingPeriod):
		return true
	case r.Dialect.sendsReceipts():
		return !r.receipt.Heartbeat.After(state.heartbeat)
	default:
		return age < r.window.rtt.soonest()
	}
}

// knowsAhead reports whether a reader may have learnt of a sample before it was
// sent it: from its greeting, or from what was multicast to readers ahead of it.
// Otherwise a first request proves a loss.
func (w *Writer) knowsAhead(r *readerProxy, seq rtps.SequenceNumber) bool {
	return seq < r.joined || r.lastShared < w.lastShared && seq <= w.lastShared
}

// arrivedIfSentBefore guesses, for a reader without receipts, what it must have
// seen when it made a request that arrives now.
func (r *readerProxy) arrivedIfSentBefore(now time.Time) time.Time {
	if r.Dialect.sendsReceipts() {
		return time.Time{}
	}
	return now.Add(-r.window.rtt.timeout())
}

// enqueue drops what passes the limits of the queue. The reader will ask again.
func (w *Writer) enqueue(r *readerProxy, repair pendingRepair) {
	q, options := &r.repairs, &w.Config.Internal
	full := int64(len(q.queue)) >= int64(options.MaxQueuedRexmitMessages.Or(defaultQueuedRepairs)) ||
		q.queuedBytes+repair.cost > options.MaxQueuedRexmitBytes.Or(math.MaxInt)
	if q.state[repair.position].queued || full && q.waiting() {
		return
	}
	q.set(repair.position, repairState{queued: true})
	q.queue = append(q.queue, repair)
	q.queuedBytes += repair.cost
}

// repairBudget returns how many bytes of repairs one request may bring.
func (w *Writer) repairBudget(r *readerProxy) int {
	return max(w.Config.Internal.BurstSize.MaxRexmit.Or(r.window.ceiling), 1)
}

// repair sends queued repairs, and a heartbeat after them.
//
// With receipts, repairs share the window with new samples. Without, a window
// opens only once they have arrived, so the budget alone bounds them.
func (w *Writer) repair(now time.Time, r *readerProxy) {
	q, windowed := &r.repairs, r.Dialect.sendsReceipts()
	report := resendReport{writer: w, reader: r, now: now}
	taken := 0
	for ; taken < len(q.queue) && q.budget > 0 && (!windowed || r.window.room() > 0); taken++ {
		repair := q.queue[taken]
		q.queuedBytes -= repair.cost
		s, seq := w.sampleFrom(r, repair.seq)
		if seq != repair.seq || !q.state[repair.position].queued {
			continue // superseded, acknowledged or merged in the meantime
		}
		w.resend(now, r, s, repair.fragment)
		q.budget -= repair.cost
		report.add(s, repair)
	}
	q.queue = q.queue[:copy(q.queue, q.queue[taken:])]
	report.finish()
	if taken > 0 {
		r.window.noteRepair()
		r.Route.aimLimited(w.Out, w.repairLimit())
		w.ask(now, r)
	}
}

func (w *Writer) repairLimit() int { return w.Config.General.MaxRexmitMessageSize.Or(math.MaxInt) }

// resend sends one unit to a reader, and to those whose repairs merge with its.
func (w *Writer) resend(now time.Time, r *readerProxy, s *history.Sample, fragment int) {
	p := position{s.Seq, fragment}
	w.group = append(w.group[:0], r)
	if w.merges(r) && s.Seq >= r.joined {
		for _, other := range w.readers {
			if other != r && w.merges(other) && s.Seq > other.needless() && p.before(other.cursor) {
				w.group = append(w.group, other)
			}
		}
	}
	to := w.address(w.group, w.repairLimit())
	to.wantsTrace = len(w.group) == 1 && r.Dialect.carriesTraces()
	cost := w.put(&to, s, fragment)
	for _, member := range w.group {
		member.repairs.set(p, repairState{sentAt: now, heartbeat: w.heartbeats})
		if member.Dialect.sendsReceipts() {
			member.window.spend(now, cost)
		}
	}
}

func (w *Writer) merges(r *readerProxy) bool {
	switch w.Config.Internal.RetransmitMerging.Value {
	case xmlconfig.MergeAlways:
		return r.Reliable && r.phase != greeting
	case xmlconfig.MergeAdaptive:
		return r.Reliable && r.phase == live
	default:
		return false
	}
}

// A resendReport counts the consecutive repairs of one sample as one resend.
type resendReport struct {
	writer *Writer
	reader *readerProxy
	now    time.Time

	sample *history.Sample
	first  pendingRepair
	units  int
	bytes  int
}

func (p *resendReport) add(s *history.Sample, repair pendingRepair) {
	if s != p.sample {
		p.finish()
		p.sample, p.first, p.units, p.bytes = s, repair, 0, 0
	}
	p.units++
	p.bytes += len(s.Fragment(repair.fragment))
}

func (p *resendReport) finish() {
	if p.sample == nil {
		return
	}
	w := p.writer
	w.stats.Resent++
	if w.Listen == nil {
		return
	}
	resent := event.Resent{
		Sample: p.sample.Describe(w.Topic), Reader: p.reader.GUID, Via: p.reader.Route.Unicast,
		Requested: p.first.requested, Unasked: p.first.unasked, Bytes: p.bytes,
	}
	if p.sample.Fragments() > 1 {
		resent.Fragments = p.units
	}
	w.Listen(p.now, resent)
}
