package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A Filter decides which samples a reader gets. The zero Filter passes all.
type Filter struct {
	// Accepts is called for one payload at a time.
	Accepts func(payload []byte) bool
	// SQL is announced to writers. Without it, Accepts is the application's code.
	SQL wire.ContentFilter
}

// intake is the way from a reader's protocol to its history: through the filter,
// and then the presenter. A step that has no room refuses the sample, which then
// stays unacknowledged.
type intake struct {
	filter    Filter
	screen    screen
	admitted  int // samples so far
	unmetered arrivals
	// lapsed has the writers whose samples reached the history after their lease ended.
	lapsed []*matchedWriter
}

func (r *Reader) setFilter(f Filter) {
	r.filter, r.history.Filtered, r.core.Filtered = f, f.Accepts != nil, f.SQL.Expression != ""
}

func (r *Reader) screens() bool { return r.filter.Accepts != nil && !r.core.Filtered }

// sink is the reader as its core sees it.
type sink struct{ *Reader }

func (r sink) Deliver(now time.Time, s *history.Sample) bool {
	if r.core.Meter == nil {
		return r.deliver(s)
	}
	return r.deliverMetered(now, s)
}

func (r *Reader) deliver(s *history.Sample) bool {
	switch {
	case r.closed:
		s.Release()
		return true
	case r.history == nil:
		r.announcements = append(r.announcements, s)
		return true
	}
	w := r.writer(s.Writer)
	if w.stream != nil && w.stream.Durable {
		_, w.stream.HistoryEnd, _ = r.core.Position(w.GUID)
	}
	if r.filter.Accepts != nil {
		if r.screens() {
			return r.putOnScreen(w, s)
		}
		if s.HasData() && !r.filter.Accepts(s.Payload) {
			r.blank(s)
		}
	}
	return r.admit(w, s)
}

// blank leaves of a sample that is filtered out only its place in the sequence.
func (r *Reader) blank(s *history.Sample) {
	r.discarding(s, event.Filtered)
	s.Payload, s.Inline.Status = s.Payload[:0], 0
}

func (r *Reader) admit(w *matchedWriter, s *history.Sample) (taken bool) {
	if w.stream != nil {
		taken = w.stream.Add(s)
	} else {
		taken = r.store(w, s, r.history.Add(s, &w.Source))
	}
	if taken {
		r.admitted++
	}
	return taken
}

// store deals with the history's answer, and reports whether the sample is settled.
func (r *Reader) store(w *matchedWriter, s *history.Sample, err error) bool {
	if err == nil {
		if !w.alive && !slices.Contains(r.lapsed, w) {
			r.lapsed = append(r.lapsed, w)
		}
		return true
	}
	rejection, rejected := errors.AsType[*history.FullError](err)
	if rejected {
		w.countRejection(s, rejection)
	}
	if rejected && !rejection.Final && (w.reliable || r.engine.config.Internal.RetryOnRejectBestEffort) {
		return false
	}
	r.Discard(s, err)
	return true
}

// countRejection counts a sample once, however often it is offered.
func (w *matchedWriter) countRejection(s *history.Sample, rejection *history.FullError) {
	if r := w.reader; w.rejected != s.Seq {
		w.rejected, r.status.LastRejection = s.Seq, *rejection
		r.status.Rejected++
		r.report()
	}
}

// resume offers again what was refused, and reports whether any of it was taken.
func (r *Reader) resume(now time.Time) bool {
	before := r.admitted
	if r.screen.blocked {
		r.passScreened(now)
	}
	if r.core.Stalled() {
		r.core.Resume(now)
		r.timer.arm(now, r.core.Respond(now))
	}
	return r.admitted != before
}

// endOf follows a writer's last sample.
func (r *Reader) endOf(now time.Time, w *matchedWriter) {
	if len(r.screen.waiting) > 0 {
		r.screen.waiting = append(r.screen.waiting, screened{writer: w, judged: true})
	} else {
		w.end(now)
	}
}

func (w *matchedWriter) end(now time.Time) {
	if w.stream != nil {
		w.stream.Close()
	} else {
		w.Drained(now)
	}
}

// reportProgress gives the streams the heartbeats whose samples they now have.
func (r *Reader) reportProgress() {
	for _, w := range r.writers {
		if m := &w.heartbeat; m.Group.Current > 0 && len(r.screen.waiting) == 0 {
			if next, _, known := r.core.Position(w.GUID); known && next > m.Last {
				w.stream.Progress(m.Last, m.Group)
				*m = wire.Heartbeat{}
			}
		}
	}
}

func (r *Reader) holdsHistory() bool {
	for _, w := range r.writers {
		_, historyEnd, _ := r.core.Position(w.GUID)
		isHistory := func(s screened) bool { return s.writer == w && s.seq <= historyEnd }
		if w.stream != nil && w.stream.HoldsHistory() || slices.ContainsFunc(r.screen.waiting, isHistory) {
			return true
		}
	}
	return false
}

func (r *Reader) abandonIntake(now time.Time) {
	for _, s := range r.screen.waiting {
		r.writers[s.writer.GUID] = s.writer // it may have been unmatched already
	}
	for _, w := range r.writers {
		if w.stream != nil {
			w.stream.Abandon(now)
		}
	}
	r.screen.waiting, r.recent = nil, nil
	clear(r.writers)
	if r.subscriber.presenter != nil {
		r.subscriber.present(now)
	}
}

// The rest makes a matchedWriter the [presentation.Target] of its stream.

func (w *matchedWriter) Full() bool { return !w.reader.closed && w.reader.history.Full() }

func (w *matchedWriter) RoomFor(share []*history.Sample) (rejection *history.FullError) {
	if !w.reader.closed {
		rejection = w.reader.history.RoomFor(share)
	}
	if rejection != nil {
		w.countRejection(share[0], rejection)
	}
	return rejection
}

func (w *matchedWriter) Commit(s *history.Sample, inSet bool) bool {
	r := w.reader
	switch {
	case r.closed:
		s.Release()
		return true
	case inSet:
		return r.store(w, s, r.history.AddToSet(s, &w.Source))
	default:
		return r.store(w, s, r.history.Add(s, &w.Source))
	}
}

func (w *matchedWriter) Lose(now time.Time, first rtps.SequenceNumber, samples int) {
	if r := w.reader; !r.closed {
		r.core.Lost += samples
		r.engine.emit(now, event.Lost{
			Pair:  event.Pair{Topic: r.core.Topic, Writer: w.GUID, Reader: r.guid},
			First: first, Last: first + rtps.SequenceNumber(samples) - 1, Reason: event.IncompleteSet,
		})
	}
}

func (w *matchedWriter) Probe(now time.Time) { w.reader.core.Probe(now, w.GUID) }

func (w *matchedWriter) Drained(now time.Time) { w.reader.history.RemoveWriter(now, &w.Source) }
