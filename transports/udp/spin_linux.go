package udp

import "time"

const (
	// spinWindow is how long a reader looks for an answer before it sleeps: enough
	// for a peer that is asleep, or two sleepers would never both start to poll.
	spinWindow = 100 * time.Microsecond
	// maxExchange is the most datagrams sent between two batches that still
	// count as a question. More is a stream, which has better use for the core.
	maxExchange = 4
	maxSpinRest = 255
)

// A spinner decides whether a reader polls its socket instead of sleeping.
//
// Waking a thread is most of a round trip on a fast link. Polling avoids that
// but burns a core, so it is kept for exchanges of question and answer, and
// tried ever more rarely while answers take longer than spinWindow.
type spinner struct {
	lastSent uint64
	rest     int // chances to pass up after the next failure
	resting  int
}

// worthwhile is asked after each batch, with the datagrams sent so far.
func (s *spinner) worthwhile(sent uint64) bool {
	since := sent - s.lastSent
	s.lastSent = sent
	if since == 0 || since > maxExchange {
		return false
	}
	if s.resting > 0 {
		s.resting--
		return false
	}
	return true
}

func (s *spinner) succeeded() { s.rest /= 2 }

func (s *spinner) failed() {
	s.resting, s.rest = s.rest, min(2*s.rest+1, maxSpinRest)
}
