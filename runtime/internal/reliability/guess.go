package reliability

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// maxUnaskedBytes bounds what is resent on one guess. A larger request may just
// be taking its time over a slow link. It covers the 128 datagrams that Cyclone
// asks for at once.
const maxUnaskedBytes = 256 << 10

// guessRepairs resends, unasked, what a reader that asks only once may be waiting
// for in silence. The first guess is that a repair was lost. If the silence goes
// on, perhaps a request was, and then it could have been for anything.
func (w *Writer) guessRepairs(now time.Time, r *readerProxy, early bool) {
	q := &r.repairs
	// Repairs may overflow a queue on the path, and the heartbeat behind them is
	// then lost each time. So every other slow probe goes alone.
	if q.lastRequestBytes > maxUnaskedBytes || !early && r.idleHeartbeats%2 == 1 {
		return
	}
	for _, p := range q.lastRequest {
		if s, seq := w.sampleFrom(r, p.seq); s != nil && seq == p.seq {
			w.guess(now, r, s, p.fragment)
		}
	}
	if early && r.unanswered > 1 && r.ackNacks.at.Before(r.lastAsked) && now.Sub(q.lastRequestAt) < lossMemory {
		w.sweep(now, r)
	}
}

// sweep resends the next stretch of what is unacknowledged.
func (w *Writer) sweep(now time.Time, r *readerProxy) {
	q := &r.repairs
	if q.sweep.seq <= r.acked || !q.sweep.before(r.cursor) {
		q.sweep = position{seq: r.acked + 1}
	}
	for bytes := 0; bytes < maxUnaskedBytes; {
		s, seq := w.sampleFrom(r, q.sweep.seq)
		if seq != q.sweep.seq {
			q.sweep = position{seq: seq}
		}
		if !q.sweep.before(r.cursor) {
			return
		}
		bytes += w.guess(now, r, s, q.sweep.fragment)
		if q.sweep.fragment++; q.sweep.fragment == s.Fragments() {
			q.sweep = position{seq: seq + 1}
		}
	}
}

// guess queues one unit, unless it may still be under way, and returns its cost.
func (w *Writer) guess(now time.Time, r *readerProxy, s *history.Sample, fragment int) int {
	p, cost := position{s.Seq, fragment}, wire.Cost(len(s.Fragment(fragment)))
	settled := now.Add(-r.window.rtt.timeout())
	if p.seq > r.acked && r.window.sentBy(p, settled) && !r.repairs.state[p].sentAt.After(settled) {
		w.traceRepair(now, r, s)
		w.enqueue(r, pendingRepair{position: p, cost: cost, requested: now, unasked: true})
	}
	return cost
}
