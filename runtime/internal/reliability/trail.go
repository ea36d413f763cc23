package reliability

import (
	"cmp"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// maxTrail is more than a history holds of the smallest samples by default.
const maxTrail = 1 << 16

// A trail lists, in order, a writer's traced samples that some reader has yet to
// acknowledge. It outlasts their places in the history, so that a gap can be
// shown in the trace of what is gone.
type trail struct {
	samples []tracedSample
	// requested has those that the ACKNACK in hand asks for.
	requested []event.Sample
}

type tracedSample struct {
	event.Sample
	written time.Time
}

func (t *trail) find(seq rtps.SequenceNumber) (int, bool) {
	return slices.BinarySearchFunc(t.samples, seq, func(s tracedSample, seq rtps.SequenceNumber) int { return cmp.Compare(s.Seq, seq) })
}

func (t *trail) add(topic string, s *history.Sample) {
	if i, found := t.find(s.Seq); !found {
		t.samples = slices.Insert(t.samples, i, tracedSample{s.Describe(topic), s.At})
		t.samples = t.samples[max(len(t.samples)-maxTrail, 0):]
	}
}

// between returns the samples from start up to end.
func (t *trail) between(start, end rtps.SequenceNumber) []tracedSample {
	from, _ := t.find(start)
	to, _ := t.find(max(start, end))
	return t.samples[from:to]
}

func described(samples []tracedSample) []event.Sample {
	all := make([]event.Sample, len(samples))
	for i, s := range samples {
		all[i] = s.Sample
	}
	return all
}

func (w *Writer) shortenTrail() {
	through := w.history.Last()
	for _, r := range w.readers {
		if r.Reliable {
			through = min(through, r.acked)
		}
	}
	for len(w.trail.samples) > 0 && w.trail.samples[0].Seq <= through {
		w.trail.samples = w.trail.samples[1:]
	}
}

// traceFirstSending notes when a sample first leaves, in case it is traced later.
func (w *Writer) traceFirstSending(now time.Time, group []*readerProxy, s *history.Sample) {
	if !s.Sent {
		s.Sent, s.Waited = true, now.Sub(s.At)
	}
	if s.Inline.Traced() && s.Seq >= group[0].joined { // a late joiner was not kept waiting for history
		for _, r := range group {
			w.Listen(now, event.Sent{Sample: s.Describe(w.Topic), Reader: r.GUID, Via: r.Route.Unicast, Written: s.At})
		}
	}
}

// traceRepair gives a sample that is to be resent a trace, if it has none, with
// what has happened to it so far. The repair then carries the context.
func (w *Writer) traceRepair(now time.Time, r *readerProxy, s *history.Sample) {
	if w.Adopt == nil || s.Inline.Traced() || s.Troubled {
		return
	}
	s.Troubled = true
	s.Inline.Trace = w.Adopt(now, event.Orphan{Sample: s.Describe(w.Topic), Trouble: event.WasResent, From: s.At, To: s.At, Cause: s.Cause})
	if !s.Inline.Traced() {
		return
	}
	w.trail.add(w.Topic, s)
	sent := event.Sent{Sample: s.Describe(w.Topic), Written: s.At}
	if len(w.readers) == 1 { // or else it is not known whom it went to first
		sent.Reader, sent.Via = r.GUID, r.Route.Unicast
	}
	w.Listen(s.At.Add(s.Waited), sent)
	for b := range r.beats.newestFirst() {
		if !b.abandoned.IsZero() && !b.reported && b.last >= s.Seq {
			w.reportBeat(b.abandoned, r, b, []event.Sample{sent.Sample}, true)
		}
	}
}

// traceAnswer reports an ACKNACK or a NACK_FRAG that has been handled, with the
// heartbeat that it answers and the samples that it confirms. It returns one of
// the traces that these are part of.
func (w *Writer) traceAnswer(now time.Time, r *readerProxy, request event.Request, ackedBefore rtps.SequenceNumber) event.Trace {
	confirmed, serves := w.trail.between(max(ackedBefore+1, r.joined), r.acked+1), w.trail.requested
	w.trail.requested = nil
	troubled := len(serves) > 0
	serves = append(serves, described(confirmed)...)
	if b := r.answeredBeat(now); b != nil && !b.answered {
		if b.answered = true; !b.reported {
			w.reportBeat(now, r, b, slices.DeleteFunc(slices.Clone(serves), func(s event.Sample) bool { return s.Seq > b.last }), troubled)
		}
	}
	if len(serves) == 0 {
		return event.Trace{}
	}
	w.Listen(now, event.AckNack{Control: w.control(r, serves, troubled), Request: request})
	for _, s := range confirmed {
		kept := w.history.From(s.Seq)
		w.Listen(now, event.Acknowledged{
			Sample: s.Sample, Reader: r.GUID, Via: r.Route.Unicast, Written: s.written, Superseded: kept == nil || kept.Seq != s.Seq,
		})
	}
	return serves[0].Trace
}

func (t *trail) noteRequest(topic string, s *history.Sample) {
	if n := len(t.requested); s.Inline.Traced() && (n == 0 || t.requested[n-1].Seq != s.Seq) {
		t.requested = append(t.requested, s.Describe(topic))
	}
}

// traceGap reports that a reader is told to do without the samples from start up to end.
func (w *Writer) traceGap(now time.Time, r *readerProxy, start, end rtps.SequenceNumber, asked bool) {
	if start = max(start, r.joined); w.Adopt == nil || start >= end {
		return // what is older was never the reader's to have
	}
	gap := event.Gap{First: start, Last: end - 1, Reason: event.Superseded, Asked: asked}
	if s, seq := w.sampleFrom(r, start); s != nil && seq < end {
		gap.Reason = event.Filtered
	}
	traced := w.trail.between(start, end)
	if len(traced) > 0 || gap.Reason == event.Superseded {
		gap.Control = w.control(r, described(traced), gap.Reason == event.Superseded)
		w.Listen(now, gap)
	}
}

func (w *Writer) control(r *readerProxy, serves []event.Sample, troubled bool) event.Control {
	return event.Control{Pair: event.Pair{Topic: w.Topic, Writer: w.GUID, Reader: r.GUID}, Via: r.Route.Unicast, Serves: serves, Troubled: troubled}
}

func requestOf(m *wire.AckNack) event.Request {
	return event.Request{Count: int32(m.Count), Base: m.Base, Missing: m.Missing.Count()}
}
