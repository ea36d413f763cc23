package reliability

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// The limits on reassembly, for each reader and writer.
const (
	maxFragments           = 1 << 22 // in one sample
	maxPartial             = 1024
	usualPartialBestEffort = 4
)

var errTooManyFragments = errors.New("a sample has more than 4194304 fragments")

// An assembly is a sample of which some fragments have arrived.
type assembly struct {
	sample       *history.Sample
	fragmentSize int
	firstArrival time.Time

	have      []uint64 // a bit for each fragment
	fragments int
	missing   int
	whole     int // all fragments below this one have arrived
	sent      int // and those below this one are known to have been sent
	asked     int // and those below this one have been asked for, if missing
}

func (a *assembly) has(fragment int) bool { return a.have[fragment/64]&(1<<(fragment%64)) != 0 }

func (a *assembly) footprint() int { return a.sample.Footprint() + 8*len(a.have) }

// add copies fragments in, unless they disagree with the earlier ones on sizes.
func (a *assembly) add(m *wire.DataFrag) {
	if int(m.FragmentSize) != a.fragmentSize || int(m.SampleSize) != len(a.sample.Payload) {
		return
	}
	first, end := int(m.First)-1, int(m.First)-1+int(m.Fragments)
	copy(a.sample.Payload[first*a.fragmentSize:], m.Payload)
	for fragment := first; fragment < end; fragment++ {
		if !a.has(fragment) {
			a.have[fragment/64] |= 1 << (fragment % 64)
			a.missing--
		}
	}
	for a.whole < a.fragments && a.has(a.whole) {
		a.whole++
	}
	a.sent = max(a.sent, end)
}

func (w *writerProxy) handleFragments(now time.Time, timestamp wire.Time, m *wire.DataFrag) {
	if w.Reliable && m.First == 1 && w.has(m.Seq) {
		w.reader.Meter.Drop(event.Duplicate, 1)
	}
	if !w.arrived(now, &m.Data, int(m.SampleSize)) {
		return
	}
	i, found := w.findPartial(m.Seq)
	if !found {
		if !w.startAssembly(now, m) {
			return
		}
		i, _ = w.findPartial(m.Seq)
	}
	a := w.partial[i]
	trace := cmp.Or(a.sample.Inline.Trace, w.traceOf(&m.Data)) // any repair may be the first with one
	if !found || m.First == 1 {
		w.describe(a.sample, timestamp, &m.Data) // the first fragment has the inline QoS
	}
	a.sample.Inline.Trace = trace
	a.add(m)
	w.checkTimedFragment(now, a)
	if a.missing > 0 {
		return
	}
	w.partial = slices.Delete(w.partial, i, i+1)
	w.charge(-a.footprint())
	w.complete = max(w.complete, m.Seq)
	w.traceArrival(now, a.sample, a.firstArrival)
	if r := w.reader; r.Listen != nil && a.sample.Inline.Traced() {
		r.Listen(now, event.Reassembled{
			Sample: a.sample.Describe(r.Topic), Reader: r.GUID, FirstArrival: a.firstArrival, Fragments: a.fragments,
		})
	}
	w.accept(now, a.sample)
}

func (w *writerProxy) startAssembly(now time.Time, m *wire.DataFrag) bool {
	size, fragmentSize := int(m.SampleSize), int(m.FragmentSize)
	fragments := (size-1)/fragmentSize + 1
	if fragments > maxFragments {
		w.reportDrop(now, &m.Data, size, errTooManyFragments)
		w.pass(now, m.Seq)
		return false
	}
	limit := w.partialLimit()
	if !w.Reliable && len(w.partial) == limit {
		w.discardPartial(w.partial[0].sample.Seq)
	}
	if !w.canHold(m.Seq, size) || len(w.partial) >= limit && m.Seq != w.next {
		return false
	}
	s := w.reader.pool.Get(size)
	s.Payload, s.Seq = s.Payload[:size], m.Seq
	a := &assembly{
		sample: s, fragmentSize: fragmentSize, firstArrival: now,
		have: make([]uint64, (fragments+63)/64), fragments: fragments, missing: fragments,
	}
	w.charge(a.footprint())
	i, _ := w.findPartial(m.Seq)
	w.partial = slices.Insert(w.partial, i, a)
	return true
}

func (w *writerProxy) partialLimit() int {
	options := &w.reader.Config.Internal
	limit := options.DefragUnreliableMaxSamples.Or(usualPartialBestEffort)
	if w.Reliable {
		limit = options.DefragReliableMaxSamples.Or(maxPartial)
	}
	return int(min(max(limit, 1), maxPartial))
}

func (w *writerProxy) handleHeartbeatFrag(m *wire.HeartbeatFrag) {
	if i, found := w.findPartial(m.Seq); found {
		a := w.partial[i]
		a.sent = max(a.sent, int(min(m.LastFragment, uint32(a.fragments))))
	} else if m.LastFragment > 0 {
		w.highest = max(w.highest, m.Seq) // all that was sent of it is lost
	}
}

func (w *writerProxy) findPartial(seq rtps.SequenceNumber) (int, bool) {
	if last := len(w.partial) - 1; last >= 0 && w.partial[last].sample.Seq == seq {
		return last, true
	}
	return slices.BinarySearchFunc(w.partial, seq, func(a *assembly, seq rtps.SequenceNumber) int {
		return cmp.Compare(a.sample.Seq, seq)
	})
}

func (w *writerProxy) discardPartial(seq rtps.SequenceNumber) {
	if i, found := w.findPartial(seq); found {
		w.charge(-w.partial[i].footprint())
		w.partial[i].sample.Release()
		w.partial = slices.Delete(w.partial, i, i+1)
	}
}

// discardBelow drops the fragments of samples that are no longer waited for.
func (w *writerProxy) discardBelow(seq rtps.SequenceNumber) {
	for len(w.partial) > 0 && w.partial[0].sample.Seq < seq {
		w.discardPartial(w.partial[0].sample.Seq)
	}
}
