package reliability

import (
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/outbox"
)

const (
	// maxRepeatInterval is Cyclone's default for Internal/AutoReschedNackDelay.
	maxRepeatInterval = 3 * time.Second
	// maxNackFrags bounds the NACK_FRAGs that go with one ACKNACK.
	maxNackFrags = 64

	// After a loss, a writer that probes slowly is asked for a heartbeat
	// whenever it falls silent: for this long, and this many times a silence.
	lossMemory    = 5 * time.Second
	maxTailProbes = 4

	// resumeAckInterval spaces the acknowledgements of a reader that makes room
	// a little at a time.
	resumeAckInterval = time.Millisecond
)

// An acknowledger is the part of a writerProxy that decides when to answer the
// writer, and what to ask for.
//
// A hole is asked for once, as soon as it shows. All holes are asked for again
// only when the last request must have been answered or lost.
type acknowledger struct {
	mustAck, sawHeartbeat, sawData bool // since the last response

	asked         rtps.SequenceNumber // missing samples below it have been asked for
	askedAt       time.Time           // zero while no request is open
	repeats       int                 // timed ACKNACKs since the writer was last heard
	lossAt        time.Time
	ackedAt       time.Time
	ackedBase     rtps.SequenceNumber
	ackedReceived uint32
	due           time.Time

	rtt   roundTrip
	timed timedRequest
}

// A timedRequest measures the round trip, from a request to its repair.
type timedRequest struct {
	position
	at       time.Time // zero while nothing is timed
	whole    bool      // any part of the sample will do
	repeated bool
}

func (w *writerProxy) noteArrival(now time.Time, seq rtps.SequenceNumber) {
	w.sawData = true
	if w.timed.whole && w.timed.seq == seq {
		w.stopTiming(now)
	}
}

// checkTimedFragment stops the clock if the timed fragment has arrived.
func (w *writerProxy) checkTimedFragment(now time.Time, a *assembly) {
	if !w.timed.whole && w.timed.seq == a.sample.Seq && a.has(w.timed.fragment) {
		w.stopTiming(now)
	}
}

func (w *writerProxy) stopTiming(now time.Time) {
	if w.timed.repeated {
		w.rtt.observeDoubtful(now.Sub(w.timed.at))
	} else {
		w.rtt.observe(now.Sub(w.timed.at))
	}
	w.timed = timedRequest{}
}

// A request is what one ACKNACK and its NACK_FRAGs ask for.
type request struct {
	samples   wire.Bitmap
	fragments []wire.NackFrag
}

func (q *request) empty() bool { return q.samples.Empty() && len(q.fragments) == 0 }

// respond answers a batch of submessages.
func (w *writerProxy) respond(now time.Time) {
	if !w.started {
		return
	}
	options := &w.reader.Config.Internal
	again := w.sawHeartbeat && !w.askedAt.IsZero() && w.mayAskAgain(now)
	q := w.collect(now, again)
	holesClosed := !w.askedAt.IsZero() && !w.hasHoles()
	if holesClosed {
		w.closeRequest()
	}
	progress := w.next > w.ackedBase || w.received != w.ackedReceived
	if !q.empty() || holesClosed && !w.Dialect.sendsReceipts() ||
		w.mustAck && (progress || now.Sub(w.ackedAt) >= options.AckDelay.Value) {
		w.sendAckNack(now, &q, true)
	}
	if w.sawData {
		w.repeats = 0
	}
	if w.sawData || !q.empty() || holesClosed {
		w.schedule(now)
	}
	w.mustAck, w.sawHeartbeat, w.sawData = false, false, false
}

// closeRequest also forgets what was asked for: a reader that has only stalled
// still has holes, and must ask anew when it resumes.
func (w *writerProxy) closeRequest() {
	w.asked, w.askedAt, w.timed = 0, time.Time{}, timedRequest{}
	for _, a := range w.partial {
		a.asked = 0
	}
}

// mayAskAgain reports whether a heartbeat is reason to repeat the open request.
// A writer that gets receipts can tell for itself whether a repair is under way.
func (w *writerProxy) mayAskAgain(now time.Time) bool {
	if delay := w.reader.Config.Internal.NackDelay; delay.IsSet {
		return now.Sub(w.askedAt) >= delay.Value
	}
	if w.Dialect.sendsReceipts() {
		return w.mustAck
	}
	return now.Sub(w.askedAt) >= w.rtt.soonest()
}

// hasHoles reports whether anything that was sent is missing. A stalled reader
// has no use for it yet.
func (w *writerProxy) hasHoles() bool {
	if w.stalled || w.next > w.highest {
		return false
	}
	if len(w.partial) == 1 && w.next == w.highest {
		return w.partial[0].whole < w.fragmentsSent(w.partial[0])
	}
	return true
}

func (w *writerProxy) fragmentsSent(a *assembly) int {
	if a.sample.Seq <= w.complete {
		return a.fragments
	}
	return a.sent
}

// collect gathers what is missing and has not been asked for, or with again all
// that is missing, and notes it as asked for.
func (w *writerProxy) collect(now time.Time, again bool) (q request) {
	if !w.hasHoles() {
		return q
	}
	if again {
		w.asked, w.askedAt, w.timed.repeated = 0, time.Time{}, true
	}
	end := min(w.highest+1, w.next+wire.BitmapSpan)
	for seq := max(w.asked, w.next); seq < end; seq++ {
		if _, partial := w.findPartial(seq); !partial && !w.held.has(seq-w.next) {
			q.samples.Add(int(seq - w.next))
			w.time(now, position{seq: seq}, true, again)
		}
	}
	w.asked = max(w.asked, end)
	for _, a := range w.partial {
		if again {
			a.asked = 0
		}
		w.collectFragments(now, &q, a, again)
	}
	if !q.empty() {
		w.lossAt = now
		if w.askedAt.IsZero() {
			w.askedAt = now
		}
	}
	return q
}

func (w *writerProxy) collectFragments(now time.Time, q *request, a *assembly, again bool) {
	var open *wire.NackFrag
	for a.asked = max(a.asked, a.whole); a.asked < w.fragmentsSent(a); a.asked++ {
		if a.has(a.asked) {
			continue
		}
		number := uint32(a.asked + 1)
		if open == nil || number-open.Base >= wire.BitmapSpan {
			if len(q.fragments) == maxNackFrags {
				return
			}
			q.fragments = append(q.fragments, wire.NackFrag{Endpoints: w.ends(), Seq: a.sample.Seq, Base: number})
			open = &q.fragments[len(q.fragments)-1]
			w.time(now, position{a.sample.Seq, a.asked}, false, again)
		}
		open.Missing.Add(int(number - open.Base))
	}
}

// time starts the clock on a first request, unless it is running for another.
func (w *writerProxy) time(now time.Time, p position, whole, again bool) {
	if !again && (w.timed.at.IsZero() || w.timed.seq < w.next) {
		w.timed = timedRequest{position: p, at: now, whole: whole}
	}
}

func (w *writerProxy) ends() wire.Endpoints {
	return wire.Endpoints{Reader: w.reader.GUID.Entity, Writer: w.GUID.Entity}
}

func (w *writerProxy) sendAckNack(now time.Time, q *request, final bool) {
	r := w.reader
	w.Route.aim(r.Out)
	r.ackNacks++
	m := wire.AckNack{Endpoints: w.ends(), Base: w.next, Missing: q.samples, Count: r.ackNacks, Final: final}
	switch {
	case !w.started && w.Dialect.greetsFromZero():
		m.Base = 0
	case !w.started:
		m.Base = 1
	case w.Dialect.sendsReceipts():
		outbox.Put(r.Out, w.GUID.Prefix, wire.Receipt{Endpoints: w.ends(), Heartbeat: w.heartbeats.latest, Received: w.received})
	}
	outbox.Put(r.Out, w.GUID.Prefix, m)
	r.Meter.Add(event.AckNacksSent, 1)
	r.Meter.Add(event.NackFragsSent, len(q.fragments))
	w.noteAsk(now, &m, q)
	for _, fragments := range q.fragments {
		r.nackFrags++
		fragments.Count = r.nackFrags
		outbox.Put(r.Out, w.GUID.Prefix, fragments)
	}
	w.ackedAt, w.ackedBase, w.ackedReceived = now, w.next, w.received
}

func (w *writerProxy) askForHeartbeat(now time.Time) { w.sendAckNack(now, &request{}, false) }

// timeOut repeats a greeting or a request, or probes for a lost tail.
func (w *writerProxy) timeOut(now time.Time) {
	var q request
	if w.started {
		q = w.collect(now, true)
	}
	// A repair brings a heartbeat with it anyway.
	w.sendAckNack(now, &q, !q.empty())
	w.repeats++
	w.schedule(now)
}

// schedule sets when to speak if the writer stays silent.
func (w *writerProxy) schedule(now time.Time) {
	options := &w.reader.Config.Internal
	wait := deadline.Backoff(w.rtt.timeout(), w.repeats/2, maxRepeatInterval)
	switch {
	case !w.started:
		w.due = now.Add(deadline.Backoff(unmeasuredTimeout, max(w.repeats-1, 0), maxRepeatInterval))
	case w.hasHoles():
		if w.Dialect.sendsReceipts() {
			wait = max(wait, unmeasuredTimeout) // that writer's own probes come first
		}
		w.due = now.Add(max(options.AutoReschedNackDelay.Or(max(wait, options.NackDelay.Value)), minTimeout))
	case w.Dialect.probesSlowly() && w.repeats < maxTailProbes && now.Sub(w.lossAt) < lossMemory:
		w.due = now.Add(max(wait, options.AckDelay.Value))
	default:
		w.due = time.Time{}
	}
}
