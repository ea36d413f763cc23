package reliability

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/xmlconfig"
)

const defaultMaxSampleSize = 256 << 20

// MaxSampleSize returns the size of the largest sample to send or accept.
func MaxSampleSize(config *xmlconfig.Config) int {
	return config.Internal.MaxSampleSize.Or(defaultMaxSampleSize)
}

var errNoRoom = errors.New("the reader's history is full, and the sample is best-effort")

// A writerProxy is what a reader knows of one writer (8.4.10.4).
type writerProxy struct {
	Remote
	reader *Reader

	next    rtps.SequenceNumber // the first sample not yet delivered
	floor   rtps.SequenceNumber // what is missing below it will not come
	highest rtps.SequenceNumber // the latest sample known to exist
	// complete is the latest sample known to have been sent whole.
	complete rtps.SequenceNumber
	// liveFrom is the first sample written after the match, or 0 until that is known.
	liveFrom rtps.SequenceNumber
	// firstHeard is the oldest sample that came before any heartbeat.
	firstHeard rtps.SequenceNumber

	held    reorderBuffer // starts at next
	partial []*assembly   // in order
	// early holds what came before the first heartbeat said where to start.
	early []*history.Sample
	// rejected holds best-effort samples that the sink had no room for.
	rejected  []*history.Sample
	heldBytes int
	stalled   bool

	started    bool // by a heartbeat
	heartbeats counter
	received   uint32
	heard      bool
	asks       *asks // nil unless samples are traced

	acknowledger
}

func (w *writerProxy) handleData(now time.Time, timestamp wire.Time, m *wire.Data) {
	if w.Reliable && w.has(m.Seq) { // a best-effort one may be late instead, and is counted as lost
		w.reader.Meter.Drop(event.Duplicate, 1)
	}
	if !w.arrived(now, m, len(m.Payload)) {
		return
	}
	w.complete = max(w.complete, m.Seq)
	if m.Seq != w.next && w.Reliable && !w.canHold(m.Seq, len(m.Payload)) {
		w.reader.Meter.Drop(event.TooFarAhead, 1)
		return
	}
	s := w.reader.pool.Get(len(m.Payload))
	s.Payload = append(s.Payload, m.Payload...)
	w.describe(s, timestamp, m)
	w.traceArrival(now, s, now)
	w.accept(now, s)
}

// has reports whether a sample is no longer waited for.
func (w *writerProxy) has(seq rtps.SequenceNumber) bool {
	return seq < w.next || w.held.has(seq-w.next)
}

// arrived does the accounts for a sample or a part of it, and reports whether
// that is still wanted.
func (w *writerProxy) arrived(now time.Time, m *wire.Data, sampleSize int) bool {
	w.received += uint32(wire.Cost(len(m.Payload)))
	if w.has(m.Seq) {
		return false
	}
	w.noteArrival(now, m.Seq)
	if !w.started && (w.firstHeard == 0 || m.Seq < w.firstHeard) {
		w.firstHeard = m.Seq
	}
	w.highest, w.complete = max(w.highest, m.Seq), max(w.complete, m.Seq-1)
	if limit := MaxSampleSize(w.reader.Config); sampleSize > limit {
		w.reportDrop(now, m, sampleSize, fmt.Errorf("a sample of %d bytes exceeds Internal/MaxSampleSize, %d", sampleSize, limit))
		w.pass(now, m.Seq)
		return false
	}
	return true
}

func (w *writerProxy) describe(s *history.Sample, timestamp wire.Time, m *wire.Data) {
	s.Writer, s.Seq, s.Timestamp, s.Inline, s.KeyOnly = w.GUID, m.Seq, timestamp, m.Inline, m.KeyOnly
	s.Inline.Trace = w.traceOf(m)
}

func (w *writerProxy) traceOf(m *wire.Data) event.Trace {
	if !w.Dialect.carriesTraces() {
		return event.Trace{}
	}
	return m.Inline.Trace
}

// accept takes a whole sample.
func (w *writerProxy) accept(now time.Time, s *history.Sample) {
	seq := s.Seq
	s.At = now
	switch {
	case s.Inline.Unusable:
		s.Release()
		w.pass(now, seq)
	case !w.Reliable:
		if len(w.rejected) > 0 || !w.reader.sink.Deliver(now, s) {
			w.reject(now, s)
		}
		w.pass(now, seq)
	case seq == w.next && w.held.length == 0 && w.reader.sink.Deliver(now, s):
		w.next++
		w.discardBelow(w.next)
	case !w.started && seq-w.next >= maxEarly:
		w.charge(s.Footprint())
		w.early = append(w.early, s)
	case seq-w.next >= maxHeldSpan:
		s.Release() // its assembly began before the first heartbeat, and far ahead
	default:
		w.charge(s.Footprint())
		w.hold(seq, heldSample{sample: s})
		w.deliver(now)
	}
}

// reject drops a best-effort sample, or under Internal/RetryOnRejectBestEffort
// lets it wait, as far as a reliable one could.
func (w *writerProxy) reject(now time.Time, s *history.Sample) {
	r := w.reader
	if r.Config.Internal.RetryOnRejectBestEffort && w.heldBytes < maxHeldBytes && w.canHold(s.Seq, s.Footprint()) {
		w.charge(s.Footprint())
		w.rejected, r.stalled = append(w.rejected, s), true
		return
	}
	if r.Listen != nil {
		r.Listen(now, event.Dropped{Sample: s.Describe(r.Topic), Reader: r.GUID, Reason: event.OverLimit, Err: errNoRoom})
	}
	s.Release()
}

func (w *writerProxy) retryRejected(now time.Time) {
	for len(w.rejected) > 0 && w.deliverHeld(now, w.rejected[0]) {
		w.rejected[0], w.rejected = nil, w.rejected[1:]
	}
	w.reader.stalled = w.reader.stalled || len(w.rejected) > 0
}

// pass stops waiting for one sample.
func (w *writerProxy) pass(now time.Time, seq rtps.SequenceNumber) {
	if w.Reliable {
		w.markIrrelevant(seq, seq+1)
		w.deliver(now)
		return
	}
	w.lose(now, w.next, seq)
	w.next, w.liveFrom = seq+1, seq+1
	w.discardBelow(w.next)
}

// deliver hands over the samples that are next in order, while the sink has room.
func (w *writerProxy) deliver(now time.Time) {
	missingFrom := w.next
	for !w.stalled && w.held.length > 0 {
		front := w.held.at(0)
		if front.empty() && w.next >= w.floor {
			break
		}
		if front.sample != nil {
			w.lose(now, missingFrom, w.next)
			if missingFrom = w.next + 1; !w.deliverHeld(now, front.sample) {
				w.stalled, w.reader.stalled = true, true
				break
			}
		}
		w.held.advance()
		w.next++
	}
	if w.held.length == 0 {
		w.next = max(w.next, w.floor)
		if len(w.held.ring) > maxIdleRing {
			w.freeRing()
		}
	}
	w.lose(now, missingFrom, w.next)
	w.discardBelow(w.next)
}

func (w *writerProxy) deliverHeld(now time.Time, s *history.Sample) bool {
	r, footprint := w.reader, s.Footprint()
	var reordered event.Event
	if r.Listen != nil && s.Inline.Traced() {
		reordered = event.Reordered{Sample: s.Describe(r.Topic), Reader: r.GUID, Arrived: s.At, NoRoom: s.Refused}
	}
	waited := s.At.Before(now)
	if !r.sink.Deliver(now, s) {
		s.Refused = true
		return false
	}
	w.charge(-footprint)
	if reordered != nil && waited {
		r.Listen(now, reordered)
	}
	return true
}

func (w *writerProxy) handleHeartbeat(now time.Time, m *wire.Heartbeat) {
	if !w.heartbeats.accept(now, m.Count) {
		return
	}
	w.highest, w.complete = max(w.highest, m.Last), max(w.complete, m.Last)
	w.mustAck = w.mustAck || !m.Final
	if w.sawHeartbeat = true; w.asks != nil {
		w.asks.heartbeat, w.asks.heardAt = *m, now
	}
	if w.started {
		if m.First > max(w.next, w.floor) {
			w.skipTo(now, m.First)
		}
		return
	}
	first := m.First
	historyOffered := w.Durable && (w.Dialect.offersAllHistory() || m.Reader == wire.AnyEntity)
	if historyOffered && w.reader.QoS.Durability == qos.DurabilityVolatile {
		first = m.Last + 1
		if w.firstHeard != 0 {
			first = min(first, w.firstHeard)
		}
	}
	w.started, w.mustAck, w.due, w.liveFrom = true, true, time.Time{}, cmp.Or(w.liveFrom, m.Last+1)
	w.skipTo(now, max(first, m.First))
	w.replayEarly(now)
}

func (w *writerProxy) replayEarly(now time.Time) {
	early := w.early
	w.early = nil
	for _, s := range early {
		w.charge(-s.Footprint())
		if w.started && !w.has(s.Seq) && w.canHold(s.Seq, len(s.Payload)) {
			w.accept(now, s)
		} else {
			s.Release()
		}
	}
}

func (w *writerProxy) handleGap(now time.Time, m *wire.Gap) {
	w.markIrrelevant(m.Start, m.Base)
	for offset := range m.Also.All() {
		seq := m.Base + rtps.SequenceNumber(offset)
		w.markIrrelevant(seq, seq+1)
	}
	w.deliver(now)
}

// markIrrelevant stops waiting for the samples from start up to end. What it
// does not note of a gap far ahead is asked for later, and declared again.
func (w *writerProxy) markIrrelevant(start, end rtps.SequenceNumber) {
	const reach = 4096
	if start <= max(w.next, w.floor) {
		w.floor = max(w.floor, end)
		return
	}
	for seq := start; seq < min(end, w.next+reach); seq++ {
		if !w.held.has(seq - w.next) {
			w.hold(seq, heldSample{irrelevant: true})
			w.discardPartial(seq)
		}
	}
}

// skipTo stops waiting for what is missing below seq.
func (w *writerProxy) skipTo(now time.Time, seq rtps.SequenceNumber) {
	w.floor = max(w.floor, seq)
	w.deliver(now)
}

// lose notes that the samples from start up to end will never come.
func (w *writerProxy) lose(now time.Time, start, end rtps.SequenceNumber) {
	r := w.reader
	if start = max(start, w.liveFrom); w.liveFrom == 0 || start >= end || r.Filtered {
		return
	}
	r.Lost += int(min(end-start, math.MaxInt32))
	if r.Listen != nil {
		lost := event.Lost{Pair: event.Pair{Topic: r.Topic, Writer: w.GUID, Reader: r.GUID}, First: start, Last: end - 1, Reason: event.BestEffort}
		if w.Reliable {
			lost.Reason, lost.Asked = event.Unavailable, w.askedAt
		}
		r.Listen(now, lost)
	}
}
