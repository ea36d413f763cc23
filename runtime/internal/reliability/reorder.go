package reliability

import (
	"sync/atomic"
	"unsafe"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// The limits on samples that wait behind a hole or for their other fragments.
// What passes them is dropped, and asked for again when there is room.
const (
	maxHeldSpan         = 1 << 17 // sequence numbers, for each reader and writer
	maxIdleRing         = 1 << 13 // places that an empty ring keeps
	maxEarly            = 256     // samples before the first heartbeat
	maxHeldBytes        = 32 << 20
	maxRuntimeHeldBytes = 1 << 30
)

// A Budget bounds what all the readers of a runtime hold back together. It is
// safe for concurrent use, and the zero Budget is ready.
type Budget struct {
	bytes atomic.Int64
}

func (w *writerProxy) charge(bytes int) {
	w.heldBytes += bytes
	w.reader.budget.bytes.Add(int64(bytes))
}

// canHold reports whether a sample may wait. The limit for one writer never
// turns away the sample that the others wait for, nor the one after it.
func (w *writerProxy) canHold(seq rtps.SequenceNumber, size int) bool {
	ahead := seq - w.next
	limit := int64(maxRuntimeHeldBytes)
	if ahead > 0 {
		limit /= 2 // the other half is for samples that let others out
	}
	switch used := w.reader.budget.bytes.Load(); {
	case used > 0 && used+int64(size) > limit:
		return false
	case !w.Reliable || ahead < maxPinned:
		return true
	case !w.started:
		return int64(len(w.early)) < min(w.reorderLimit(), maxEarly) && w.heldBytes+size <= maxHeldBytes
	default:
		return int64(ahead) <= min(w.reorderLimit(), maxHeldSpan-1) && w.heldBytes+size <= maxHeldBytes
	}
}

// reorderLimit is how many samples the configuration lets wait behind a hole.
func (w *writerProxy) reorderLimit() int64 {
	options := &w.reader.Config.Internal
	if !w.started || w.next < w.liveFrom {
		return int64(options.SecondaryReorderMaxSamples.Or(maxHeldSpan))
	}
	return int64(options.PrimaryReorderMaxSamples.Or(maxHeldSpan))
}

// A heldSample is a whole sample, or a mark that none will come.
type heldSample struct {
	sample     *history.Sample
	irrelevant bool
}

func (h heldSample) empty() bool { return h == heldSample{} }

// A reorderBuffer is a ring of samples, indexed by how far they are ahead of the
// next one to deliver. Its last place is never empty.
type reorderBuffer struct {
	ring         []heldSample // its size is a power of two
	head, length int
}

func (b *reorderBuffer) has(ahead rtps.SequenceNumber) bool {
	return ahead < rtps.SequenceNumber(b.length) && !b.at(int(ahead)).empty()
}

func (b *reorderBuffer) at(ahead int) *heldSample { return &b.ring[(b.head+ahead)&(len(b.ring)-1)] }

func (b *reorderBuffer) put(ahead rtps.SequenceNumber, h heldSample) {
	if int(ahead) >= len(b.ring) {
		size := max(len(b.ring), 16)
		for size <= int(ahead) {
			size *= 2
		}
		ring := make([]heldSample, size)
		for i := range b.length {
			ring[i] = *b.at(i)
		}
		b.ring, b.head = ring, 0
	}
	*b.at(int(ahead)) = h
	b.length = max(b.length, int(ahead)+1)
}

func (b *reorderBuffer) footprint() int { return len(b.ring) * int(unsafe.Sizeof(heldSample{})) }

// hold puts a sample or a mark in its place, and pays for the ring's growth.
func (w *writerProxy) hold(seq rtps.SequenceNumber, h heldSample) {
	before := w.held.footprint()
	w.held.put(seq-w.next, h)
	if grown := w.held.footprint() - before; grown > 0 {
		w.charge(grown)
	}
}

func (w *writerProxy) freeRing() {
	w.charge(-w.held.footprint())
	w.held = reorderBuffer{}
}

func (b *reorderBuffer) advance() {
	*b.at(0) = heldSample{}
	b.head++
	b.length--
}

// discardHeld drops every sample that waits.
func (w *writerProxy) discardHeld() {
	for ; w.held.length > 0; w.held.advance() {
		if s := w.held.at(0).sample; s != nil {
			w.charge(-s.Footprint())
			s.Release()
		}
	}
	w.freeRing()
	for _, s := range w.rejected {
		w.charge(-s.Footprint())
		s.Release()
	}
	w.rejected = nil
}
