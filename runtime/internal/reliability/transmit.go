package reliability

import (
	"math"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// transmit sends repairs, then new samples, until every window is full or every
// cursor is at the end.
func (w *Writer) transmit(now time.Time) {
	for _, r := range w.readers {
		if r.repairs.waiting() {
			w.repair(now, r)
		}
	}
	for i, r := range w.readers {
		for r.cursor.seq <= w.history.Last() && r.room() > 0 {
			w.stream(now, w.levelWith(r, w.readers[i+1:]))
		}
	}
}

// levelWith returns r, and those of the others that can share its next datagrams.
func (w *Writer) levelWith(r *readerProxy, others []*readerProxy) []*readerProxy {
	w.group = append(w.group[:0], r)
	if r.cursor.seq < r.joined || r.Filter != nil {
		return w.group // history, and what passes a filter, is for this reader alone
	}
	for _, other := range others {
		if other.cursor == r.cursor && other.cursor.seq >= other.joined && other.Filter == nil && other.room() > 0 {
			w.group = append(w.group, other)
		}
	}
	return w.group
}

// A burst is the terms on which a group of readers is sent new samples.
type burst struct {
	// room ends at the next checkpoint or where a window is full.
	room    int
	horizon rtps.SequenceNumber
	// wholeSamples is set for readers that cannot report progress within a
	// sample. They are sent firstPart bytes of it, and ask for the rest.
	wholeSamples bool
	firstPart    int
}

func (w *Writer) burstFor(group []*readerProxy) burst {
	b := burst{room: math.MaxInt, horizon: w.history.Last(), firstPart: math.MaxInt}
	allCanAsk := true
	for _, r := range group {
		if !r.Reliable {
			allCanAsk = false
			continue
		}
		b.room, b.horizon = min(b.room, r.room()), min(b.horizon, r.horizon())
		if toCheckpoint := w.checkpointSpacing(r) - r.window.unchecked(); toCheckpoint > 0 {
			b.room = min(b.room, toCheckpoint)
		}
		b.wholeSamples = b.wholeSamples || !r.Dialect.sendsReceipts()
		if percent := w.Config.Internal.BurstSize.MaxInitTransmit; percent.IsSet || !r.Dialect.sendsReceipts() {
			b.firstPart = int(min(int64(b.firstPart), int64(r.receiveBuffer())*int64(percent.Or(100))/100))
		}
	}
	if !allCanAsk {
		b.firstPart = math.MaxInt
	}
	return b
}

// stream sends one burst from the cursor that a group has in common.
func (w *Writer) stream(now time.Time, group []*readerProxy) {
	b, to := w.burstFor(group), w.address(group, math.MaxInt)
	at, spent := group[0].cursor, 0
	for at.seq <= b.horizon && spent < b.room {
		s, seq := w.nextToSend(group[0], at)
		if seq > at.seq {
			for _, r := range group {
				w.putGap(r, at.seq, seq)
				w.traceGap(now, r, at.seq, seq, false)
			}
			at = position{seq: seq}
			continue
		}
		if at.fragment == 0 {
			w.begin(now, group, s)
		}
		fragments := min(s.Fragments(), max(b.firstPart/s.FragmentSize, 1))
		for at.fragment < fragments && (spent < b.room || b.wholeSamples) {
			spent += w.put(&to, s, at.fragment)
			at.fragment++
		}
		if at.fragment >= fragments {
			at = position{seq: seq + 1}
		}
	}
	for _, r := range group {
		if !r.owesAnswer() {
			r.progressAt, r.unanswered = now, 0
		}
		r.cursor, r.lastSent = at, now
		if len(group) > 1 {
			r.lastShared, w.lastShared = at.seq-1, max(w.lastShared, at.seq-1)
		}
		if r.Reliable {
			r.window.spend(now, spent)
		}
	}
	w.endBurst(now, group)
}

// nextToSend is like sampleFrom, and passes over what the reader's filter rejects.
// A sample that has been begun is finished.
func (w *Writer) nextToSend(r *readerProxy, at position) (*history.Sample, rtps.SequenceNumber) {
	s, seq := w.sampleFrom(r, at.seq)
	for s != nil && (at.fragment == 0 || seq > at.seq) && r.filtersOut(s) {
		s, seq = w.sampleFrom(r, seq+1)
	}
	return s, seq
}

func (w *Writer) begin(now time.Time, group []*readerProxy, s *history.Sample) {
	if len(s.Payload) > s.FragmentSize {
		for _, r := range group {
			r.pin(s)
		}
	}
	if w.Adopt != nil {
		w.traceFirstSending(now, group, s)
	}
}

// sampleFrom returns the first sample for r at or after seq, with its number. If
// there is none, that is the number of the next write.
func (w *Writer) sampleFrom(r *readerProxy, seq rtps.SequenceNumber) (*history.Sample, rtps.SequenceNumber) {
	s := w.history.From(seq)
	for s != nil && !r.wants(s) {
		s = w.history.From(s.Seq + 1)
	}
	for _, pinned := range r.pinned {
		if pinned.Seq >= seq && (s == nil || pinned.Seq < s.Seq) {
			s = pinned
		}
	}
	if s == nil {
		return nil, w.history.Last() + 1
	}
	return s, s.Seq
}
