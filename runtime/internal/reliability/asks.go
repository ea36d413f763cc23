package reliability

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// asks is what a reader has lately asked of a writer. It makes the reader's half of
// the trace of a sample that comes without a context.
type asks struct {
	recent[ask]
	highest   rtps.SequenceNumber // that has been asked for
	heartbeat wire.Heartbeat      // the latest
	heardAt   time.Time
}

type ask struct {
	event.Ask
	request
}

func (a *ask) covers(seq rtps.SequenceNumber) bool {
	return a.samples.Has(int64(seq-a.Base)) || slices.ContainsFunc(a.fragments, func(m wire.NackFrag) bool { return m.Seq == seq })
}

func (w *writerProxy) noteAsk(now time.Time, m *wire.AckNack, q *request) {
	if w.asks == nil || q.empty() {
		return
	}
	a := ask{event.Ask{Request: requestOf(m), At: now, Via: w.Route.Unicast}, *q}
	for _, fragments := range q.fragments {
		a.Fragments += fragments.Missing.Count()
	}
	if prompt, h := &a.Prompt, &w.asks.heartbeat; w.sawHeartbeat {
		prompt.Count, prompt.First, prompt.Last, prompt.At = int32(h.Count), h.First, h.Last, w.asks.heardAt
	}
	w.asks.add(a)
	w.asks.highest = w.highest
}

// traceArrival offers a whole sample without a context for adoption. A Gyre writer
// has had its say, unless the sample needed a repair.
func (w *writerProxy) traceArrival(now time.Time, s *history.Sample, firstArrival time.Time) {
	r := w.reader
	if r.Adopt == nil || s.Inline.Traced() {
		return
	}
	var asked []event.Ask
	if s.Seq <= w.asks.highest && s.Seq >= w.liveFrom { // history is asked for as a matter of course
		for a := range w.asks.newestFirst() {
			if a.covers(s.Seq) {
				asked = slices.Insert(asked, 0, a.Ask)
			}
		}
	}
	if len(asked) == 0 && w.Dialect.carriesTraces() {
		return
	}
	orphan := event.Orphan{Sample: s.Describe(r.Topic), From: firstArrival, To: now, Reader: r.GUID, Asks: asked}
	if len(asked) > 0 {
		orphan.Trouble = event.WasResent
	}
	s.Inline.Trace = r.Adopt(now, orphan)
}
