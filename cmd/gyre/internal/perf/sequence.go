package perf

import (
	"fmt"
	"slices"

	"github.com/gyredds/gyre/rtps"
)

// Faults counts the ways in which a stream departed from exactly once, in order.
type Faults struct {
	Lost      uint64 `json:"lost"`      // skipped, and never seen since
	Doubled   uint64 `json:"doubled"`   // seen before
	Reordered uint64 `json:"reordered"` // seen after a later one
}

func (f Faults) String() string {
	return fmt.Sprintf("lost %d, doubled %d, reordered %d", f.Lost, f.Doubled, f.Reordered)
}

// An auditor checks that each writer counts up by one from its first sample.
type auditor struct {
	Faults
	streams map[rtps.GUID]*stream

	// Samples come in runs from one writer, which spares the map.
	lastWriter rtps.GUID
	last       *stream
}

// A stream holds positions: sequence numbers widened so that they do not wrap.
type stream struct {
	first, next int64
	holes       []hole // ascending
}

type hole struct{ start, end int64 }

// maxHoles bounds the memory of a lossy stream. A sample that turns up after its
// hole was forgotten counts as lost and as doubled.
const maxHoles = 1024

func (a *auditor) record(writer rtps.GUID, seq uint32) {
	if a.last == nil || writer != a.lastWriter {
		a.lastWriter, a.last = writer, a.streamOf(writer, seq)
	}
	s := a.last
	position := s.next + int64(int32(seq-uint32(s.next)))
	switch {
	case position == s.next:
		s.next++
	case position > s.next:
		a.Lost += uint64(position - s.next)
		s.holes = append(s.holes, hole{s.next, position})
		s.next = position + 1
	case position < s.first:
		a.Reordered++
	case s.fill(position):
		a.Lost--
		a.Reordered++
	default:
		a.Doubled++
	}
	if len(s.holes) > maxHoles {
		s.holes = s.holes[1:]
	}
}

func (a *auditor) streamOf(writer rtps.GUID, seq uint32) *stream {
	s := a.streams[writer]
	if s == nil {
		if a.streams == nil {
			a.streams = make(map[rtps.GUID]*stream)
		}
		s = &stream{first: int64(seq), next: int64(seq)}
		a.streams[writer] = s
	}
	return s
}

// fill removes the position from its hole, and reports whether it was in one.
func (s *stream) fill(position int64) bool {
	i := slices.IndexFunc(s.holes, func(h hole) bool { return h.start <= position && position < h.end })
	if i < 0 {
		return false
	}
	rest := []hole{{s.holes[i].start, position}, {position + 1, s.holes[i].end}}
	rest = slices.DeleteFunc(rest, func(h hole) bool { return h.start == h.end })
	s.holes = slices.Replace(s.holes, i, i+1, rest...)
	return true
}
