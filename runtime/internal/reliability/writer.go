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

// A batch goes when it has this many bytes, or is this old.
const (
	batchBytes      = 60 << 10
	usualBatchDelay = time.Millisecond
	maxBatchDelay   = time.Second
)

const smallestFragment = 64

// A Writer sends its history to its matched readers, each at its own pace.
//
// Writing only appends to the history. Each reader has a cursor into it, which
// advances as far as that reader's window allows, on a write or on an
// acknowledgement. Readers whose cursors are level share their datagrams.
type Writer struct {
	Local
	// Group, unless it is nil, returns the latest number that the writer's
	// publisher has given and that this writer is level with, and its writers.
	Group func() (rtps.SequenceNumber, wire.GroupDigest)
	// FlattenKey, unless it is nil, returns a serialized key without its DHEADERs,
	// padded to the same length.
	FlattenKey func(key []byte) []byte
	// Matches counts the readers that know the writer.
	Matches Matches

	history *history.Writer
	readers []*readerProxy
	byGUID  map[rtps.GUID]*readerProxy

	batchDelay time.Duration // 0 if the writer does not batch
	batchStart int64         // what the history had written when it was last flushed
	batchDue   time.Time     // zero while no batch is open
	// The batch is metered as a whole.
	batchSamples, batchPayload int

	marks   watermarks
	blocked bool

	heartbeats   wire.Count
	lastGroupSeq rtps.SequenceNumber
	lastShared   rtps.SequenceNumber // the latest sample sent to several readers at once
	stats        WriterStats
	trail        trail

	group     []*readerProxy // scratch
	addresses []rtps.Locator // scratch
}

// Matches counts the counterparts of an endpoint.
type Matches struct {
	Current, Total int
	Last           rtps.GUID // that came or went
}

// Add counts one that has come.
func (m *Matches) Add(guid rtps.GUID) { *m = Matches{m.Current + 1, m.Total + 1, guid} }

// Remove counts one that has gone.
func (m *Matches) Remove(guid rtps.GUID) { *m = Matches{m.Current - 1, m.Total, guid} }

// WriterStats counts samples since the writer was created.
type WriterStats struct {
	Written uint64
	// Resent counts a sample each time that it, or any part of it, is repaired.
	Resent uint64
}

// NewWriter returns a writer without readers.
func NewWriter(local Local) *Writer {
	w := &Writer{
		Local:   local,
		history: history.NewWriter(local.QoS),
		byGUID:  map[rtps.GUID]*readerProxy{},
		marks:   newWatermarks(local.Config.Internal.Watermarks),
	}
	w.Retune()
	return w
}

// Retune makes changed policies take effect.
func (w *Writer) Retune() {
	w.Out.TrafficClass = uint8(w.QoS.TransportPriority)
	w.batchDelay = min(w.QoS.LatencyBudget/2, maxBatchDelay)
	if w.batchDelay == 0 && w.QoS.Batched {
		w.batchDelay = usualBatchDelay
	}
}

// Stats returns the writer's counters.
func (w *Writer) Stats() WriterStats { return w.stats }

// Write takes a sample that [Writer.Admits] has let in, and returns its number.
func (w *Writer) Write(now time.Time, s *history.Sample) rtps.SequenceNumber {
	s.Writer, s.At, s.FragmentSize = w.GUID, now, w.fragmentSize()
	if order := &s.Inline.Order; *order != (wire.Sequencing{}) {
		s.FragmentSize, w.lastGroupSeq = max(s.FragmentSize-order.Size(), smallestFragment), order.GroupSeq
	}
	w.history.Add(s)
	w.stats.Written++
	w.batchSamples, w.batchPayload = w.batchSamples+1, w.batchPayload+len(s.Payload)
	if w.Adopt != nil && s.Inline.Traced() {
		w.trail.add(w.Topic, s)
	}
	if w.batchDelay == 0 || w.history.Written()-w.batchStart >= batchBytes {
		w.Flush(now)
	} else if w.batchDue.IsZero() {
		w.batchDue = now.Add(w.batchDelay)
	}
	return w.history.Last()
}

// Gathering reports whether a batch is open. A write that finds it open and leaves
// it so has sent nothing, and brings no deadline forward but that of a Lifespan.
func (w *Writer) Gathering() bool { return !w.batchDue.IsZero() }

// MaxPayload returns the size of the largest sample that the writer can send.
func (w *Writer) MaxPayload() int {
	return int(min(int64(MaxSampleSize(w.Config)), maxFragments*int64(w.fragmentSize())))
}

// fragmentSize fits a fragment to a datagram, and to a repair. It is a multiple
// of four so that fragments need no padding.
func (w *Writer) fragmentSize() int {
	fits := min(w.Out.Limit(), w.repairLimit()) - wire.FragmentOverhead
	return max(min(w.Config.General.FragmentSize.Or(fits), fits), smallestFragment) &^ 3
}

// Flush sends all that the windows have room for, an open batch included.
func (w *Writer) Flush(now time.Time) {
	if written := w.history.Written(); written != w.batchStart {
		w.Meter.Add(event.SamplesWritten, w.batchSamples)
		w.Meter.Add(event.BytesWritten, w.batchPayload)
		w.batchStart, w.batchDue, w.batchSamples, w.batchPayload = written, time.Time{}, 0, 0
		for _, r := range w.readers {
			r.idleHeartbeats = 0
		}
	}
	w.transmit(now)

	needless := w.history.Last()
	for _, r := range w.readers {
		if r.Reliable {
			needless = min(needless, r.needless())
		}
	}
	w.history.Release(needless)
	if len(w.trail.samples) > 0 {
		w.shortenTrail()
	}
}

// Match adds a reader, or updates the route to one.
func (w *Writer) Match(now time.Time, remote Remote) {
	if r := w.byGUID[remote.GUID]; r != nil {
		if r.Filter = remote.Filter; r.Route != remote.Route {
			r.Route = remote.Route
			w.askAfresh(now, r)
		}
		return
	}
	w.Flush(now)
	r := &readerProxy{Remote: remote}
	r.Durable = r.Durable && r.Reliable
	r.window = newWindow(r.receiveBuffer())
	if w.Adopt != nil && r.Reliable {
		r.beats = new(recent[beat])
	}
	w.startAtNextWrite(r)
	w.readers = append(w.readers, r)
	w.byGUID[r.GUID] = r
	w.askAfresh(now, r)
}

func (w *Writer) startAtNextWrite(r *readerProxy) {
	r.joined, r.settled = w.history.Last()+1, w.history.Written()
	r.cursor, r.joinedAt = position{seq: r.joined}, w.groupProgress()
	if r.Durable {
		r.cursor.seq = w.history.First()
	}
	r.acked = r.cursor.seq - 1
}

// Unmatch removes a reader.
func (w *Writer) Unmatch(now time.Time, reader rtps.GUID) {
	r := w.byGUID[reader]
	if r == nil {
		return
	}
	r.unpin(w.history.Last())
	if r.phase != greeting {
		w.Matches.Remove(reader)
	}
	delete(w.byGUID, reader)
	w.readers = slices.DeleteFunc(w.readers, func(other *readerProxy) bool { return other == r })
	w.Flush(now)
}

// Introduced says that a reader's participant knows this writer. A best-effort
// reader has no other way to show that.
func (w *Writer) Introduced(reader rtps.GUID) {
	if r := w.byGUID[reader]; r != nil && !r.Reliable && r.phase == greeting {
		r.phase = live
		w.Matches.Add(reader)
	}
}

// Readers returns the matched readers that know this writer, and so will get
// what it writes from now on.
func (w *Writer) Readers() []rtps.GUID {
	var readers []rtps.GUID
	for _, r := range w.readers {
		if r.phase != greeting {
			readers = append(readers, r.GUID)
		}
	}
	return readers
}

// Acknowledged reports whether a reader has all samples up to seq. One that is
// not matched has not.
func (w *Writer) Acknowledged(reader rtps.GUID, seq rtps.SequenceNumber) bool {
	r := w.byGUID[reader]
	return r != nil && r.phase != greeting && r.acked >= seq
}

// Held returns how many samples the history has.
func (w *Writer) Held() int { return w.history.Len() }

// Last returns the number of the latest sample, or 0.
func (w *Writer) Last() rtps.SequenceNumber { return w.history.Last() }

// A Debt is what a reliable reader has not acknowledged.
type Debt struct {
	Reader      rtps.GUID
	First, Last rtps.SequenceNumber
	// Greeting marks a reader that may not know the writer.
	Greeting bool
}

// Debts lists the readers that have not acknowledged all samples up to seq.
func (w *Writer) Debts(seq rtps.SequenceNumber) []Debt {
	var debts []Debt
	for _, r := range w.readers {
		if r.Reliable && r.acked < seq {
			debts = append(debts, Debt{r.GUID, r.acked + 1, seq, r.phase == greeting})
		}
	}
	return debts
}

// Deadline returns when Tick is next due, or zero.
func (w *Writer) Deadline() time.Time {
	next := deadline.Earliest(w.batchDue, w.history.Deadline())
	for _, r := range w.readers {
		if r.owesAnswer() {
			next = deadline.Earliest(next, deadline.Earliest(w.heartbeatDue(r), w.patienceEnds(r)))
		}
	}
	return next
}

// Tick does what has come due. It returns the readers that have made no progress
// for Internal/ResponsivenessTimeout.
func (w *Writer) Tick(now time.Time) (unresponsive []rtps.GUID) {
	w.history.Expire(now)
	if deadline.Due(w.batchDue, now) {
		w.Flush(now)
	}
	for _, r := range w.readers {
		if !r.owesAnswer() {
			continue
		}
		if deadline.Due(w.patienceEnds(r), now) {
			unresponsive, r.progressAt = append(unresponsive, r.GUID), now
		}
		if deadline.Due(w.heartbeatDue(r), now) {
			w.probe(now, r)
		}
	}
	return unresponsive
}

func (w *Writer) patienceEnds(r *readerProxy) time.Time {
	timeout := w.Config.Internal.ResponsivenessTimeout
	if timeout == qos.Infinite || r.phase == greeting {
		return time.Time{}
	}
	return r.progressAt.Add(timeout)
}
