package history

import (
	"iter"
	"slices"

	"github.com/gyredds/gyre/internal/wire"
)

// Info is what a reader's history says of a sample as it hands it out.
type Info struct {
	Read   bool // before this time
	Viewed bool // any sample of this generation of the instance has been handed out
	// State is the instance's, or that which a notice announces.
	State      State
	Generation int32
}

// A Query selects samples. Each mask has a bit for each value that passes, or is
// 0 for all. False and true are bits 0 and 1.
type Query struct {
	Read, Viewed, States uint8
	// Instances is empty for all.
	Instances []wire.KeyHash
}

func (q *Query) admits(s *Sample) bool {
	passes := func(mask uint8, value bool) bool { return mask == 0 || value && mask&2 != 0 || !value && mask&1 != 0 }
	return passes(q.Read, s.Info.Read) && passes(q.Viewed, s.Info.Viewed) &&
		(q.States == 0 || q.States&(1<<s.Info.State) != 0) &&
		(len(q.Instances) <= 1 || slices.Contains(q.Instances, s.instance.hash))
}

// collect fills the slice with the oldest samples that a query selects.
func (h *Reader) collect(into []*Sample, q *Query) []*Sample {
	s, kind, n := h.queue.oldest, inReader, 0
	if len(q.Instances) == 1 {
		in := h.find(q.Instances[0])
		if in == nil {
			return nil
		}
		s, kind = in.samples.oldest, inInstance
	}
	for ; s != nil && n < len(into); s = s.links[kind].next {
		s.Info.Viewed, s.Info.State = s.instance.viewed, s.state()
		if q.admits(s) {
			into[n] = s
			n++
		}
	}
	return into[:n]
}

func (s *Sample) state() State {
	switch s.Inline.Status {
	case wire.Disposed:
		return Disposed
	case wire.Unregistered:
		return NoWriters
	default:
		return s.instance.state
	}
}

func (s *Sample) view() {
	if in := s.instance; s.Info.Generation == in.generation {
		in.viewed = true
	}
}

// Take moves the oldest samples that a query selects into the slice, and returns
// how many. The caller becomes their owner.
func (h *Reader) Take(into []*Sample, q *Query) int {
	selected := h.collect(into, q)
	for _, s := range selected {
		s.view()
		h.remove(s)
	}
	return len(selected)
}

// Read is like Take, and hands over copies.
func (h *Reader) Read(into []*Sample, q *Query) int {
	selected := h.collect(into, q)
	for i, s := range selected {
		s.view()
		into[i] = h.pool.Copy(s)
		if !s.Info.Read {
			s.Info.Read = true
			h.unread--
		}
	}
	return len(selected)
}

// Instances returns those that have samples, in the order of their oldest ones.
func (h *Reader) Instances() []wire.KeyHash {
	var hashes []wire.KeyHash
	for s := h.queue.oldest; s != nil; s = s.links[inReader].next {
		if s == s.instance.samples.oldest {
			hashes = append(hashes, s.instance.hash)
		}
	}
	return hashes
}

// UnreadTurns yields the places of the unread samples among [Reader.Turns].
func (h *Reader) UnreadTurns() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for s := h.queue.oldest; s != nil; s = s.links[inReader].next {
			if !s.Info.Read && !yield(s.turn) {
				return
			}
		}
	}
}
