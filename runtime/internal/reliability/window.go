package reliability

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
)

const (
	minWindow     = 32 << 10
	initialWindow = 128 << 10
	maxWindow     = 4 << 20

	// assumedReceiveBuffer is Linux's default, for a peer that does not say.
	assumedReceiveBuffer = 208 << 10

	// queueAllowance is added to the least round trip when the window is sized,
	// since a reader on a fast link is held up by scheduling, not by distance.
	queueAllowance = 2 * time.Millisecond
	// leastLifetime is how long the least round trip is believed.
	leastLifetime = 10 * time.Second

	maxCheckpoints = 128
)

// A window paces one reader by bounding the bytes that are under way to it.
//
// Each heartbeat that asks for an answer is a checkpoint: once it is answered,
// what was sent before it has left the network, arrived or lost. The size is
// twice what the path delivers in its least round trip. So it doubles until a
// queue builds, and random loss, which builds none, does not shrink it.
type window struct {
	size, ceiling int
	sent, retired int64
	checkpoints   []checkpoint
	answered      position // the cursor at the latest checkpoint that was answered

	rtt     roundTrip
	leastAt time.Time
	round   round
	fresh   [1]time.Duration // the latest round trip, until it has been metered
}

type checkpoint struct {
	count    wire.Count
	at       time.Time
	sent     int64
	cursor   position
	unloaded bool // little was under way, so it met no queue of ours

	// For a reader without receipts, these spoil the round-trip sample.
	repeated, repaired bool
}

// A round lasts until something that was sent after its start is retired.
type round struct {
	start     time.Time
	sent      int64
	delivered int64
	limited   bool // the window held the writer back
}

func newWindow(receiveBuffer int) window {
	// Half the buffer leaves room for the kernel's overhead and for other writers.
	ceiling := min(max(receiveBuffer/2, minWindow), maxWindow)
	return window{size: min(initialWindow, ceiling), ceiling: ceiling}
}

func (w *window) inFlight() int { return int(w.sent - w.retired) }

func (w *window) room() int { return w.size - w.inFlight() }

// unchecked returns the bytes sent since the last checkpoint.
func (w *window) unchecked() int {
	if n := len(w.checkpoints); n > 0 {
		return int(w.sent - w.checkpoints[n-1].sent)
	}
	return w.inFlight()
}

func (w *window) spend(now time.Time, bytes int) {
	if w.inFlight() == 0 {
		w.round = round{start: now, sent: w.sent} // idle time is not the path's
	}
	w.sent += int64(bytes)
	w.round.limited = w.round.limited || w.room() <= 0
}

func (w *window) mark(now time.Time, count wire.Count, cursor position) {
	if len(w.checkpoints) == maxCheckpoints {
		w.checkpoints = slices.Delete(w.checkpoints, 0, 1)
	}
	w.checkpoints = append(w.checkpoints, checkpoint{
		count: count, at: now, sent: w.sent, cursor: cursor, unloaded: w.inFlight() <= 2*minWindow,
	})
}

// markUnlessRepeated is mark for a reader without receipts, whose answers cannot
// be told apart unless new samples lie between them.
func (w *window) markUnlessRepeated(now time.Time, count wire.Count, cursor position) {
	if w.unchecked() > 0 {
		w.mark(now, count, cursor)
		return
	}
	for i := range w.checkpoints {
		w.checkpoints[i].repeated = true
	}
}

// noteRepair says that cumulative acknowledgements now wait for a repair.
func (w *window) noteRepair() {
	for i := range w.checkpoints {
		w.checkpoints[i].repaired = true
	}
}

// receipt takes an answer that names its heartbeat.
func (w *window) receipt(now time.Time, heartbeat wire.Count, delivered int) {
	w.round.delivered += int64(delivered)
	latest, ok := w.answer(func(c checkpoint) bool { return !c.count.After(heartbeat) })
	if !ok {
		return
	}
	if latest.count == heartbeat {
		w.observe(now, latest)
	}
	w.retire(now, latest.sent)
}

// acknowledged takes an answer that tells only how far the reader is.
func (w *window) acknowledged(now time.Time, acked rtps.SequenceNumber) {
	if !w.rtt.measured && len(w.checkpoints) > 0 {
		w.rtt.observeDoubtful(now.Sub(w.checkpoints[0].at))
	}
	latest, ok := w.answer(func(c checkpoint) bool { return c.cursor.seq-1 <= acked })
	switch {
	case !ok:
		return
	case latest.repaired:
	case latest.repeated:
		w.rtt.observeDoubtful(now.Sub(latest.at))
	default:
		w.observe(now, latest)
	}
	w.round.delivered += latest.sent - w.retired
	w.retire(now, latest.sent)
}

// answer removes the oldest checkpoints that are answered, and returns the latest.
func (w *window) answer(answered func(checkpoint) bool) (latest checkpoint, ok bool) {
	n := 0
	for n < len(w.checkpoints) && answered(w.checkpoints[n]) {
		latest = w.checkpoints[n]
		n++
	}
	if n > 0 {
		w.checkpoints, w.answered = slices.Delete(w.checkpoints, 0, n), latest.cursor
	}
	return latest, n > 0
}

func (w *window) observe(now time.Time, c checkpoint) {
	sample := now.Sub(c.at)
	w.rtt.observe(sample)
	w.fresh[0] = sample
	if sample <= w.rtt.least || c.unloaded && now.Sub(w.leastAt) > leastLifetime {
		w.rtt.least, w.leastAt = sample, now
	}
}

func (w *window) retire(now time.Time, sent int64) {
	w.retired = sent
	if sent <= w.round.sent {
		return
	}
	if w.round.limited {
		elapsed := max(now.Sub(w.round.start), time.Microsecond)
		target := 2 * float64(w.round.delivered) * float64(w.rtt.least+queueAllowance) / float64(elapsed)
		size := int(min(target, float64(2*w.size)))
		w.size = min(max(size, w.size*3/4, minWindow), w.ceiling)
	}
	w.round = round{start: now, sent: w.sent}
}

// sentBy reports whether a unit had been sent at a checkpoint that is answered,
// or is older than the given time.
func (w *window) sentBy(p position, t time.Time) bool {
	return p.before(w.answered) || slices.ContainsFunc(w.checkpoints, func(c checkpoint) bool {
		return p.before(c.cursor) && !c.at.After(t)
	})
}

// drain says that the reader has everything.
func (w *window) drain() {
	w.retired, w.checkpoints = w.sent, w.checkpoints[:0]
}
