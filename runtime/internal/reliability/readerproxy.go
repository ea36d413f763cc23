package reliability

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A phase says how far a match has come, and so how much the writer owes it.
type phase uint8

const (
	// greeting: the reader has not shown that it knows the writer. A reliable
	// one gets only heartbeats, and it never holds the writer up.
	greeting phase = iota
	// catchingUp: the reader is being sent history. It holds the writer up only
	// past its allowance.
	catchingUp
	// live: the reader's backlog counts against the watermarks.
	live
)

// maxPinned lets one large sample be repaired while the next is being sent.
const maxPinned = 2

// A readerProxy is what a writer knows of one reader (8.4.7.5).
type readerProxy struct {
	Remote
	phase phase

	joined   rtps.SequenceNumber // the first sample written after the match
	joinedAt wire.GroupProgress
	acked    rtps.SequenceNumber // the reader needs nothing up to here
	cursor   position            // the first unit not yet sent
	// lastShared is the latest sample that it was sent together with others.
	lastShared rtps.SequenceNumber
	lastLost   rtps.SequenceNumber // the latest that it asked for again
	// settled is what the history had written at the end of what the reader
	// does not hold back.
	settled   int64
	allowance allowance

	// pinned keeps fragmented samples that are under way even if they are
	// superseded. On a slow link none would otherwise ever arrive whole.
	pinned []*history.Sample

	window  window
	repairs repairs
	beats   *recent[beat] // nil unless samples are traced

	ackNacks, nackFrags counter
	receipt             wire.Receipt // the latest
	received            uint32       // from the latest receipt that was counted

	lastSent, lastAsked time.Time // anything, and a heartbeat that wants an answer
	unanswered          int       // timed heartbeats since the reader last made progress
	idleHeartbeats      int       // those at the full interval since the last write
	progressAt          time.Time
}

func (r *readerProxy) receiveBuffer() int { return cmp.Or(r.ReceiveBuffer, assumedReceiveBuffer) }

// needless returns how far the history can drop samples for the reader's sake.
func (r *readerProxy) needless() rtps.SequenceNumber { return max(r.acked, r.joined-1) }

// room returns how many bytes may be sent now.
func (r *readerProxy) room() int {
	switch {
	case !r.Reliable:
		return math.MaxInt
	case r.phase == greeting, r.cursor.seq > r.horizon():
		return 0
	default:
		return r.window.room()
	}
}

// fewSamples is Cyclone's default for Internal/PrimaryReorderMaxSamples.
const fewSamples = 128

// horizon returns the last sample that is worth sending before the next answer.
//
// It recedes as the path proves clean. Each probe also moves it by one, since
// Cyclone repeats a lost acknowledgement sooner if it has progress to report.
func (r *readerProxy) horizon() rtps.SequenceNumber {
	if r.lastLost == 0 || !r.Dialect.holdsFew() {
		return math.MaxInt64
	}
	return r.acked + fewSamples + max(r.acked-r.lastLost, 0)/16 + rtps.SequenceNumber(r.unanswered)
}

// owesAnswer reports whether the writer is waiting to hear from the reader.
func (r *readerProxy) owesAnswer() bool {
	return r.Reliable && (r.phase == greeting || position{seq: r.acked + 1}.before(r.cursor))
}

func (r *readerProxy) wants(s *history.Sample) bool {
	return s.Seq >= r.joined || s.Durable() || r.Dialect.sharesStream()
}

func (r *readerProxy) filtersOut(s *history.Sample) bool {
	return r.Filter != nil && s.HasData() && !r.Filter(s.Payload)
}

func (r *readerProxy) pin(s *history.Sample) {
	if r.Reliable && len(r.pinned) < maxPinned {
		s.Retain()
		r.pinned = append(r.pinned, s)
	}
}

func (r *readerProxy) unpin(through rtps.SequenceNumber) {
	for len(r.pinned) > 0 && r.pinned[0].Seq <= through {
		r.pinned[0].Release()
		r.pinned = slices.Delete(r.pinned, 0, 1)
	}
}

// A counter filters out the duplicates and stragglers among counted submessages.
type counter struct {
	latest wire.Count
	at     time.Time
}

// staleCountDelay is the silence after which any count is accepted: a peer that
// lost the match and made it again may have started to count afresh.
const staleCountDelay = 500 * time.Millisecond

func (c *counter) accept(now time.Time, count wire.Count) bool {
	if !count.After(c.latest) && !c.at.IsZero() && now.Sub(c.at) < staleCountDelay {
		return false
	}
	c.latest, c.at = count, now
	return true
}

// maxCatchUp is how far a reader may fall behind while it is sent history.
const maxCatchUp = 64 << 20

// An allowance is the backlog that a reader may have while it catches up. Once
// used up it shrinks by half of what the reader acknowledges, so the writer goes
// on at half the reader's pace until the two meet.
type allowance struct {
	bytes  int
	usedUp bool
}

func (a *allowance) covers(backlog int) bool {
	a.usedUp = a.usedUp || backlog > a.bytes
	return backlog <= a.bytes
}

func (a *allowance) acknowledged(bytes int) {
	if a.usedUp {
		a.bytes = max(a.bytes-bytes/2, 0)
	}
}

// caughtUp is like acknowledged for history, which is no part of the backlog.
func (a *allowance) caughtUp(bytes int) {
	if a.usedUp {
		a.bytes += bytes / 2
	}
}
