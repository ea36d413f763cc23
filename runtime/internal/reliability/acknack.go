package reliability

import (
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
)

// Handle takes a submessage from a reader of the given participant. Call
// [Writer.Flush] after a batch of them, to send what they have asked for or made
// room for.
func (w *Writer) Handle(now time.Time, source rtps.Prefix, m wire.Submessage) {
	r := w.byGUID[rtps.GUID{Prefix: source, Entity: m.Ends().Reader}]
	if r == nil || !r.Reliable {
		return
	}
	switch m := m.(type) {
	case *wire.Receipt:
		r.receipt = *m
	case *wire.AckNack:
		w.Meter.Add(event.AckNacksReceived, 1)
		if r.ackNacks.accept(now, m.Count) {
			w.handleAckNack(now, r, m)
		}
	case *wire.NackFrag:
		w.Meter.Add(event.NackFragsReceived, 1)
		if r.phase != greeting && r.nackFrags.accept(now, m.Count) {
			w.handleNackFrag(now, r, m)
			w.reportAnswer(now, r, event.Request{Count: int32(m.Count), Base: m.Seq, Fragments: m.Missing.Count()}, r.acked)
		}
	}
}

func (w *Writer) handleAckNack(now time.Time, r *readerProxy, m *wire.AckNack) {
	// A reader that has yet to see a heartbeat asks for one this way.
	if preemptive := m.Base <= 1 && m.Missing.Len() == 0 && !m.Final; preemptive {
		r.unanswered, r.idleHeartbeats = 0, 0
	} else if m.Base <= w.history.Last()+1 {
		before := r.acked
		w.acknowledge(now, r, m.Base-1)
		w.handleMissing(now, r, m)
		w.reportAnswer(now, r, requestOf(m), before)
	}
	if !m.Final && !r.repairs.waiting() {
		r.Route.aim(w.Out)
		if r.owesAnswer() {
			w.ask(now, r)
		} else {
			w.putHeartbeat(now, r, true)
		}
	}
}

func (w *Writer) reportAnswer(now time.Time, r *readerProxy, request event.Request, ackedBefore rtps.SequenceNumber) {
	var trace event.Trace
	if w.Adopt != nil {
		trace = w.traceAnswer(now, r, request, ackedBefore)
	}
	if w.Meter != nil && r.window.fresh[0] > 0 {
		w.Meter.RoundTrip(r.window.fresh[:], trace)
		r.window.fresh[0] = 0
	}
}

func (w *Writer) acknowledge(now time.Time, r *readerProxy, acked rtps.SequenceNumber) {
	progress := acked > r.acked || r.phase == greeting
	switch {
	case acked > r.acked:
		if r.acked < r.joined-1 {
			r.allowance.caughtUp(int(w.history.WrittenThrough(min(acked, r.joined-1)) - w.history.WrittenThrough(r.acked)))
		}
		r.acked = acked
		r.unpin(acked)
		r.repairs.forget(acked)
		if next := (position{seq: acked + 1}); r.cursor.before(next) {
			r.cursor = next // it overheard what was multicast to others
		}
	case r.Durable && r.phase != greeting && acked < r.acked && acked < w.history.Last():
		// The reader lost the match and made it again, while this end kept it.
		r.acked, r.phase, r.allowance = acked, catchingUp, allowance{bytes: maxCatchUp}
		progress = true
	}

	if r.Dialect.sendsReceipts() {
		delivered := max(int32(r.receipt.Received-r.received), 0)
		r.received, progress = r.receipt.Received, progress || delivered > 0
		r.window.receipt(now, r.receipt.Heartbeat, int(delivered))
	} else {
		r.window.acknowledged(now, acked)
	}
	if progress {
		r.progressAt, r.unanswered, r.idleHeartbeats = now, 0, 0
	}
	w.settle(now, r)
}

// settle brings the reader's backlog and phase up to date.
func (w *Writer) settle(now time.Time, r *readerProxy) {
	if settled := w.history.WrittenThrough(r.needless()); settled > r.settled {
		r.allowance.acknowledged(int(settled - r.settled))
		r.settled = settled
	}
	if r.phase == greeting {
		w.Matches.Add(r.GUID)
	}
	hasHistory := r.acked >= r.joined-1
	switch {
	case r.phase == greeting && !hasHistory:
		r.phase, r.allowance = catchingUp, allowance{bytes: maxCatchUp}
	case r.phase == greeting, hasHistory && w.backlog(r) <= w.marks.high:
		r.phase = live
	}
	if !r.owesAnswer() {
		r.window.drain()
	}
	if w.marks.repairing && w.unacknowledged() == 0 {
		w.marks.allAcknowledged(now)
	}
}

func (w *Writer) handleMissing(now time.Time, r *readerProxy, m *wire.AckNack) {
	perSample := int64(w.Config.Internal.BurstSize.MaxFragsRexmitSample.Or(1 << 31))
	var gapEnd rtps.SequenceNumber
	for offset := range m.Missing.All() {
		seq := m.Base + rtps.SequenceNumber(offset)
		if seq < gapEnd || seq > w.history.Last() {
			continue
		}
		s, next := w.requested(now, r, seq)
		if s == nil {
			gapEnd = next
			continue
		}
		for fragment := range int(min(int64(s.Fragments()), perSample)) {
			w.request(now, r, s, fragment)
		}
	}
}

func (w *Writer) handleNackFrag(now time.Time, r *readerProxy, m *wire.NackFrag) {
	if m.Seq > w.history.Last() {
		return
	}
	s, _ := w.requested(now, r, m.Seq)
	if s == nil {
		return
	}
	for offset := range m.Missing.All() {
		if fragment := int(m.Base) - 1 + offset; fragment < s.Fragments() {
			w.request(now, r, s, fragment)
		}
	}
}
