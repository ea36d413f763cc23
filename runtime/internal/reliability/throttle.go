package reliability

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// Admits reports whether there is room for a sample of the given instance. If
// not, it has asked the readers to acknowledge, and their answers may make room.
func (w *Writer) Admits(now time.Time, key wire.KeyHash) bool {
	if w.hasRoom(now, key) {
		w.blocked = false
		return true
	}
	if w.blocked {
		return false
	}
	w.blocked = true
	w.Solicit(now)
	w.blocked = !w.hasRoom(now, key) // sending the open batch may have been enough
	return !w.blocked
}

// Solicit sends what it can, and asks for an answer to all that has been sent.
func (w *Writer) Solicit(now time.Time) {
	w.Flush(now)
	for _, r := range w.readers {
		if r.Reliable && r.window.unchecked() > 0 {
			r.Route.aim(w.Out)
			w.ask(now, r)
		}
	}
}

func (w *Writer) hasRoom(now time.Time, key wire.KeyHash) bool {
	w.giveUpOnGreetings(now, key)
	if w.atMaxSamples(key) {
		return false
	}
	if !w.QoS.History.KeepAll {
		return true
	}
	for _, r := range w.readers {
		if r.phase == catchingUp && !r.allowance.covers(w.backlog(r)) {
			return false
		}
	}
	return w.marks.admit(now, w.unacknowledged())
}

func (w *Writer) atMaxSamples(key wire.KeyHash) bool {
	full := w.QoS.MaxSamples > 0 && w.history.Len() >= w.QoS.MaxSamples && !w.history.Replaces(key) || w.history.InstanceFull(key)
	return full && key != history.EndOfSet()
}

// giveUpOnGreetings drops what is kept for readers that have never answered,
// where it would otherwise grow without bound or block the writer.
func (w *Writer) giveUpOnGreetings(now time.Time, key wire.KeyHash) {
	for _, r := range w.readers {
		if r.phase != greeting || w.backlog(r) == 0 {
			continue
		}
		if w.backlog(r) > w.marks.ceiling || w.atMaxSamples(key) {
			w.startAtNextWrite(r)
			w.Flush(now)
		}
	}
}

// backlog returns the bytes that the history keeps for a reader's sake.
func (w *Writer) backlog(r *readerProxy) int {
	if !r.Reliable {
		return 0
	}
	return int(w.history.Written() - r.settled)
}

// unacknowledged returns the bytes that count against the watermarks.
func (w *Writer) unacknowledged() int {
	most := 0
	for _, r := range w.readers {
		if r.phase == live {
			most = max(most, w.backlog(r))
		}
	}
	return most
}

// Pressure says why a writer admits no sample.
type Pressure struct {
	// Lagging is the reader furthest behind, or zero if none is: the history is
	// then full of samples for late joiners.
	Lagging        rtps.GUID
	Unacknowledged int // by that reader, in bytes
	Low, High      int
}

// Pressure returns the state of the throttle.
func (w *Writer) Pressure() Pressure {
	p := Pressure{Low: w.marks.low, High: w.marks.high}
	for _, r := range w.readers {
		holdsUp := r.phase == live || r.phase == catchingUp && !w.marks.stalled
		if backlog := w.backlog(r); holdsUp && backlog > p.Unacknowledged {
			p.Lagging, p.Unacknowledged = r.GUID, backlog
		}
	}
	return p
}
