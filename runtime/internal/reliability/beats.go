package reliability

import (
	"iter"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
)

// A recent is the latest few of something, kept for traces. A nil *recent keeps nothing.
type recent[T any] struct {
	ring  [16]T
	total uint
}

func (r *recent[T]) add(item T) {
	r.ring[r.total%uint(len(r.ring))] = item
	r.total++
}

func (r *recent[T]) newestFirst() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		if r == nil {
			return
		}
		for age := range min(r.total, uint(len(r.ring))) {
			if !yield(&r.ring[(r.total-1-age)%uint(len(r.ring))]) {
				return
			}
		}
	}
}

// A beat is a heartbeat that a reader was sent. It becomes a span only once it is
// known to have served a traced sample, which may be traced only because of its answer.
type beat struct {
	count              wire.Count
	first, last        rtps.SequenceNumber
	final              bool
	sent               time.Time
	abandoned          time.Time // when the writer asked again, without an answer
	answered, reported bool
}

func (r *readerProxy) noteBeat(now time.Time, m *wire.Heartbeat) {
	if r.beats != nil {
		r.beats.add(beat{count: m.Count, first: m.First, last: m.Last, final: m.Final, sent: now})
	}
}

// answeredBeat returns the heartbeat that an ACKNACK answers. Only a receipt names
// it. Otherwise it is taken to be the latest that the reader can have seen.
func (r *readerProxy) answeredBeat(now time.Time) *beat {
	for b := range r.beats.newestFirst() {
		if r.Dialect.sendsReceipts() && b.count == r.receipt.Heartbeat ||
			!r.Dialect.sendsReceipts() && now.Sub(b.sent) >= r.window.rtt.least/2 {
			return b
		}
	}
	return nil
}

// traceSilence reports the latest question, if the writer is about to repeat it.
func (w *Writer) traceSilence(now time.Time, r *readerProxy) {
	for b := range r.beats.newestFirst() {
		if b.answered || !b.abandoned.IsZero() {
			return
		}
		if !b.final {
			b.abandoned = now
			w.reportBeat(now, r, b, described(w.trail.between(r.acked+1, b.last+1)), true)
			return
		}
	}
}

func (w *Writer) reportBeat(end time.Time, r *readerProxy, b *beat, serves []event.Sample, troubled bool) {
	if len(serves) > 0 {
		b.reported = true
		w.Listen(end, event.Heartbeat{
			Control: w.control(r, serves, troubled), Count: int32(b.count), First: b.first, Last: b.last, Sent: b.sent, Answered: b.abandoned.IsZero(),
		})
	}
}
