package reliability

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A Sink takes a reader's samples, each writer's in order.
type Sink interface {
	// Deliver takes the sample, or returns false if it has no room. A reliable
	// sample then stays unacknowledged, and is offered again by [Reader.Resume].
	Deliver(now time.Time, s *history.Sample) bool
}

// A Reader receives from its matched writers, and asks the reliable ones for
// what is missing.
type Reader struct {
	Local
	// Filtered says that writers may leave samples out on the reader's behalf,
	// so that a missing one need not be lost.
	Filtered bool
	// Lost counts the samples that were written during a match and never came.
	Lost int

	sink   Sink
	pool   *history.Pool
	budget *Budget

	writers map[rtps.GUID]*writerProxy
	recent  *writerProxy   // spares a look-up for each submessage of a run
	heard   []*writerProxy // since the last call of Respond
	stalled bool           // the sink has refused a sample

	// bookmarks says where a volatile reader stopped with writers that it lost.
	// One that kept the match would otherwise repeat what was not acknowledged.
	bookmarks []bookmark

	// Counts are per reader, so that they still rise for a writer that kept the
	// match while this end lost it and made it again.
	ackNacks, nackFrags wire.Count
}

type bookmark struct {
	writer rtps.GUID
	next   rtps.SequenceNumber
}

const maxBookmarks = 256

// NewReader returns a reader without writers.
func NewReader(local Local, sink Sink, pool *history.Pool, budget *Budget) *Reader {
	return &Reader{Local: local, sink: sink, pool: pool, budget: budget, writers: map[rtps.GUID]*writerProxy{}}
}

// Match adds a writer, or updates the route to one.
func (r *Reader) Match(now time.Time, remote Remote) {
	if w := r.writers[remote.GUID]; w != nil {
		w.Route = remote.Route
		return
	}
	w := &writerProxy{Remote: remote, reader: r, next: 1}
	if i := slices.IndexFunc(r.bookmarks, func(b bookmark) bool { return b.writer == w.GUID }); i >= 0 {
		w.next, w.liveFrom = r.bookmarks[i].next, r.bookmarks[i].next
		r.bookmarks = slices.Delete(r.bookmarks, i, i+1)
	}
	if r.Adopt != nil {
		w.asks = new(asks)
	}
	if w.Reliable {
		w.due = now.Add(r.Config.Internal.PreEmptiveAckDelay.Value)
	}
	r.writers[w.GUID] = w
}

// Unmatch removes a writer. Whole samples behind a hole are delivered, since
// the hole will never close.
func (r *Reader) Unmatch(now time.Time, writer rtps.GUID) {
	w := r.writers[writer]
	if w == nil {
		return
	}
	w.skipTo(now, w.next+rtps.SequenceNumber(w.held.length))
	w.replayEarly(now)
	w.discardHeld()
	w.discardBelow(w.highest + 1)
	if w.Reliable && w.started && r.QoS.Durability == qos.DurabilityVolatile {
		r.bookmarks = append(r.bookmarks[max(len(r.bookmarks)+1-maxBookmarks, 0):], bookmark{writer, w.next})
	}
	w.Reliable = false // it may be among those heard, and is owed no response
	delete(r.writers, writer)
	r.recent = nil
}

// Writers returns the matched writers.
func (r *Reader) Writers() []rtps.GUID {
	writers := make([]rtps.GUID, 0, len(r.writers))
	for guid := range r.writers {
		writers = append(writers, guid)
	}
	return writers
}

// Position returns the first sample of a writer that is neither delivered nor
// given up, and the last that it wrote before the match. That is known only once
// a reliable writer has sent a heartbeat.
func (r *Reader) Position(writer rtps.GUID) (next, historyEnd rtps.SequenceNumber, known bool) {
	w := r.writer(writer)
	if w == nil {
		return 0, 0, false
	}
	return w.next, max(w.liveFrom-1, 0), w.started
}

// HasHistory reports whether all that the durable writers kept from before their
// matches has been delivered.
func (r *Reader) HasHistory() bool {
	for _, w := range r.writers {
		if w.Reliable && w.Durable && (!w.started || w.next < w.liveFrom) {
			return false
		}
	}
	return true
}

// Handle takes a submessage from a writer of the given participant. Call
// [Reader.Respond] after a batch of them.
func (r *Reader) Handle(now time.Time, source rtps.Prefix, timestamp wire.Time, m wire.Submessage) {
	w := r.writer(rtps.GUID{Prefix: source, Entity: m.Ends().Writer})
	if w == nil {
		return
	}
	switch m := m.(type) {
	case *wire.Data:
		w.handleData(now, timestamp, m)
	case *wire.DataFrag:
		w.handleFragments(now, timestamp, m)
	}
	if !w.Reliable {
		return
	}
	switch m := m.(type) {
	case *wire.Heartbeat:
		r.Meter.Add(event.HeartbeatsReceived, 1)
		w.handleHeartbeat(now, m)
	case *wire.HeartbeatFrag:
		w.handleHeartbeatFrag(m)
	case *wire.Gap:
		r.Meter.Add(event.GapsReceived, 1)
		w.handleGap(now, m)
	}
	r.markHeard(w)
}

func (r *Reader) writer(guid rtps.GUID) *writerProxy {
	if r.recent == nil || r.recent.GUID != guid {
		r.recent = r.writers[guid]
	}
	return r.recent
}

func (r *Reader) markHeard(w *writerProxy) {
	if !w.heard {
		w.heard = true
		r.heard = append(r.heard, w)
	}
}

// Respond answers all that has been handled since it was last called, with at
// most one ACKNACK for each writer. It returns the earliest deadline that it set.
func (r *Reader) Respond(now time.Time) time.Time {
	var next time.Time
	for _, w := range r.heard {
		if w.heard = false; w.Reliable {
			w.respond(now)
			next = deadline.Earliest(next, w.due)
		}
	}
	clear(r.heard)
	r.heard = r.heard[:0]
	return next
}

// Stalled reports whether samples wait for [Reader.Resume].
func (r *Reader) Stalled() bool { return r.stalled }

// Resume offers the sink what it has refused. Call [Reader.Respond] after it.
func (r *Reader) Resume(now time.Time) {
	r.stalled = false
	for _, w := range r.writers {
		if w.retryRejected(now); w.stalled {
			w.stalled = false
			w.deliver(now)
			w.mustAck = w.mustAck || !w.stalled || now.Sub(w.ackedAt) >= resumeAckInterval
			r.markHeard(w)
		}
	}
}

// Probe asks a writer for a heartbeat, to learn whether it is still there.
func (r *Reader) Probe(now time.Time, writer rtps.GUID) {
	if w := r.writers[writer]; w != nil {
		w.askForHeartbeat(now)
	}
}

// AcknowledgeAll tells each writer of what has arrived since it was last told.
func (r *Reader) AcknowledgeAll(now time.Time) {
	for _, w := range r.writers {
		if w.Reliable && w.started && w.next > w.ackedBase {
			w.sendAckNack(now, &request{}, true)
		}
	}
}

// Deadline returns when Tick is next due, or zero.
func (r *Reader) Deadline() time.Time {
	var next time.Time
	for _, w := range r.writers {
		next = deadline.Earliest(next, w.due)
	}
	return next
}

// Tick does what has come due.
func (r *Reader) Tick(now time.Time) {
	for _, w := range r.writers {
		if deadline.Due(w.due, now) {
			w.timeOut(now)
		}
	}
}

func (w *writerProxy) reportDrop(now time.Time, m *wire.Data, size int, err error) {
	if r := w.reader; r.Listen != nil {
		s := event.Sample{Topic: r.Topic, Writer: w.GUID, Seq: m.Seq, Size: size, Trace: w.traceOf(m)}
		r.Listen(now, event.Dropped{Sample: s, Reader: r.GUID, Reason: event.OverLimit, Err: err})
	}
}
