// Package spin decides when a reader polls instead of sleeping.
//
// Waking a thread is most of a round trip on a fast link. Polling avoids that
// but burns a core, so it is kept for exchanges of question and answer, and
// tried ever more rarely while answers are slow to come.
package spin

import (
	"runtime"
	"time"
)

const (
	// maxExchange is the most datagrams sent between two batches that still
	// count as a question. More is a stream, which has better use for the core.
	maxExchange = 4
	maxRest     = 255
)

// A Spinner belongs to one reader.
type Spinner struct {
	lastSent uint64
	rest     int // chances to pass up after the next failure
	resting  int
}

// Worthwhile is asked after each batch, with the datagrams sent so far.
func (s *Spinner) Worthwhile(sent uint64) bool {
	since := sent - s.lastSent
	s.lastSent = sent
	if since == 0 || since > maxExchange {
		return false
	}
	if s.resting > 0 {
		s.resting--
		return false
	}
	return runtime.NumCPU() > 1
}

// Poll asks whether the answer has arrived, until it has or the window ends.
// That must be long enough for a peer that is asleep, or two sleepers would
// never both start to poll.
func (s *Spinner) Poll(window time.Duration, arrived func() bool) {
	runtime.Gosched() // a goroutine that the reader woke may be the one to ask next
	for start := time.Now(); time.Since(start) < window; {
		if arrived() {
			s.succeeded()
			return
		}
	}
	s.failed()
}

func (s *Spinner) succeeded() { s.rest /= 2 }

func (s *Spinner) failed() {
	s.resting, s.rest = s.rest, min(2*s.rest+1, maxRest)
}
