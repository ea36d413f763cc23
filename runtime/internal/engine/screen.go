package engine

import (
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

const maxScreenBytes = 4 << 20

// A screen runs a filter that is the application's code. It does so on a goroutine
// of its own and without the reader's lock, so that a slow one holds up no
// acknowledgement or lease, and no other reader.
type screen struct {
	waiting []screened
	bytes   int
	running bool
	blocked bool // the oldest has been judged, and waits for room
}

// A screened is a sample, or without one the end of its writer's match.
type screened struct {
	writer *matchedWriter
	sample *history.Sample
	seq    rtps.SequenceNumber
	bytes  int
	judged bool
}

func (r *Reader) putOnScreen(w *matchedWriter, s *history.Sample) bool {
	if r.screen.bytes >= maxScreenBytes {
		return false
	}
	r.screen.waiting = append(r.screen.waiting, screened{writer: w, sample: s, seq: s.Seq, bytes: s.Footprint()})
	r.screen.bytes += s.Footprint()
	r.startScreening()
	return true
}

func (r *Reader) startScreening() {
	if s := &r.screen; !s.running && !s.blocked && len(s.waiting) > 0 {
		s.running = true
		go r.runScreen(r.filter.Accepts)
	}
}

func (r *Reader) runScreen(accepts func([]byte) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.screen.waiting) > 0 && !r.screen.blocked {
		s := r.screen.waiting[0].sample
		r.mu.Unlock()
		if s.HasData() && !accepts(s.Payload) {
			r.blank(s)
		}
		r.mu.Lock()
		if r.closed {
			return
		}
		now := r.engine.now()
		r.screen.waiting[0].judged = true
		r.passScreened(now)
		r.resume(now)
		r.settle(now, time.Time{})
	}
	r.screen.running = false
}

// passScreened admits the samples that have been judged, as far as there is room.
func (r *Reader) passScreened(now time.Time) {
	s := &r.screen
	for s.blocked = false; len(s.waiting) > 0 && s.waiting[0].judged; s.waiting = s.waiting[1:] {
		if oldest := s.waiting[0]; oldest.sample == nil {
			oldest.writer.end(now)
		} else if s.blocked = !r.admit(oldest.writer, oldest.sample); s.blocked {
			return
		}
		s.bytes -= s.waiting[0].bytes
		s.waiting[0] = screened{}
	}
	r.startScreening()
}
