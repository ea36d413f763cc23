package presentation

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

const (
	// maxWaitingBytes is where a stream whose parts are waiting holds its writer back.
	maxWaitingBytes = 32 << 20
	// maxPresenterBytes is where a set is given up as too large.
	maxPresenterBytes = 512 << 20
	partOverhead      = 128
)

// A Stream is what one writer sends to one reader.
type Stream struct {
	// HistoryEnd is the last sample that a durable reader gets from before the
	// match. What is missing up to there was superseded, and spoils no set.
	HistoryEnd rtps.SequenceNumber
	// Durable says that the reader gets samples from before the match.
	Durable bool

	presenter *Presenter
	publisher *publisher
	target    Target
	writer    rtps.EntityID
	reliable  bool

	next      rtps.SequenceNumber
	started   bool
	closed    bool
	abandoned bool
	open      *part
	parts     []*part
	bytes     int // of the parts

	// In group sequence numbers: where the publisher was at the match, and up
	// to where the writer has nothing more to send.
	joined, reached rtps.SequenceNumber
	owed            rtps.SequenceNumber // the latest that any stream of the writer has presented
	reports         bool                // its heartbeats say how far the publisher is
}

// A part is what a stream commits or drops as one.
type part struct {
	samples []*history.Sample
	bytes   int
	arrived time.Time // its last sample

	seq   rtps.SequenceNumber // of the first sample that came
	first rtps.SequenceNumber // of a set, or 0 for a single sample
	count int                 // of the samples that came, kept or not
	// From place to end, in group sequence numbers, or 0 if it waits for no other stream.
	place, end rtps.SequenceNumber
	writers    wire.GroupDigest // if its end has come

	broken, historical bool
}

func (p *part) isSet() bool { return p.first != 0 }

func (p *part) release() {
	for _, s := range p.samples {
		s.Release()
	}
	p.samples = nil
}

// Add takes the writer's next sample, or returns false if it must wait for room.
func (st *Stream) Add(s *history.Sample) bool {
	if len(st.parts) > 0 && (st.bytes >= maxWaitingBytes || st.target.Full()) {
		return false
	}
	order := st.relevant(s)
	hole := s.Seq != st.next && s.Seq-1 > st.HistoryEnd
	st.next, st.started = s.Seq+1, true
	endsGroupSet := order.GroupSet != 0 && order.Writers != wire.GroupDigest{}
	if open := st.open; open != nil {
		open.broken = open.broken || hole
		if endsGroupSet && order.GroupSet != open.place || !endsGroupSet && order.Set != open.first {
			st.finish()
		}
	}
	if st.open == nil {
		st.start(s, order, hole, endsGroupSet)
	}
	st.keep(s)
	if endsGroupSet {
		st.open.end, st.open.writers = order.GroupSeq, order.Writers
	}
	if endsGroupSet || !st.open.isSet() {
		st.finish()
	}
	st.reached = max(st.reached, order.GroupSeq)
	return true
}

// relevant leaves out what the reader has not asked for.
func (st *Stream) relevant(s *history.Sample) wire.Sequencing {
	order := s.Inline.Order
	if !s.IsBlank() {
		order.Writers = wire.GroupDigest{} // it marks an end only where there is nothing else
	}
	if !st.presenter.coherent {
		order.Set, order.GroupSet = 0, 0
	}
	if !st.presenter.group {
		if order.Writers != (wire.GroupDigest{}) {
			order.Set = 0
		}
		order.GroupSeq, order.GroupSet = 0, 0
	}
	return order
}

func (st *Stream) start(s *history.Sample, order wire.Sequencing, hole, endsGroupSet bool) {
	p := &part{seq: s.Seq, first: order.Set, place: order.GroupSet, end: order.GroupSet}
	switch {
	case endsGroupSet: // the writer wrote nothing in the set, unless that was missed
		p.first, p.historical = s.Seq, s.Seq <= st.HistoryEnd
		p.broken = hole || st.joined >= order.GroupSet && !st.Durable && s.Seq > 1
	case p.isSet():
		p.historical = p.first <= st.HistoryEnd
		p.broken = s.Seq != p.first && (!p.historical || hole)
	case st.presenter.ordered:
		p.place, p.end = order.GroupSeq, order.GroupSeq
	}
	st.open = p
}

func (st *Stream) keep(s *history.Sample) {
	p := st.open
	if p.arrived = s.At; s.IsBlank() {
		s.Release()
		return
	}
	p.count++
	if p.broken = p.broken || p.isSet() && st.presenter.bytes >= maxPresenterBytes; p.broken {
		// Its end may never come, and other sets need the memory.
		s.Release()
		p.release()
		st.presenter.bytes, p.bytes = st.presenter.bytes-p.bytes, 0
		return
	}
	p.samples = append(p.samples, s)
	p.bytes += s.Footprint()
	st.presenter.bytes += s.Footprint()
}

func (st *Stream) finish() {
	st.parts = append(st.parts, st.open)
	st.bytes += st.open.bytes + partOverhead
	st.open = nil
}

// pop removes the oldest part, whose samples have gone elsewhere.
func (st *Stream) pop() {
	p := st.parts[0]
	st.parts[0], st.parts = nil, st.parts[1:]
	st.bytes -= p.bytes + partOverhead
	st.presenter.bytes -= p.bytes
}

func (st *Stream) drop(now time.Time) {
	p := st.parts[0]
	if p.count > 0 {
		st.target.Lose(now, p.seq, p.count)
	}
	p.release()
	st.pop()
}

// Progress takes a heartbeat, once all samples up to last are added or lost.
func (st *Stream) Progress(last rtps.SequenceNumber, group wire.GroupProgress) {
	if !st.reports && (!st.started || last <= st.HistoryEnd) {
		st.next, st.joined = max(st.next, last+1), group.Current
	}
	if st.open != nil && st.next <= last && last > st.HistoryEnd {
		st.open.broken = true
		st.finish()
	}
	st.reports, st.reached, st.publisher.claimed = true, max(st.reached, group.Current), group.Writers
}

// Close says that the match is over. What is whole is still presented.
func (st *Stream) Close() {
	if st.closed = true; st.open != nil {
		st.open.broken = true
		st.finish()
	}
}

// Abandon is like Close for a reader that is gone, and holds up no other.
func (st *Stream) Abandon(now time.Time) {
	st.abandoned = true
	for st.Close(); len(st.parts) > 0; {
		st.drop(now)
	}
}

// HoldsHistory reports whether samples from before the match are held back.
func (st *Stream) HoldsHistory() bool {
	i := slices.IndexFunc(st.parts, func(p *part) bool { return len(p.samples) > 0 })
	return i >= 0 && st.parts[i].samples[0].Seq <= st.HistoryEnd
}

// covers reports whether the stream has nothing more to come up to a group
// sequence number.
func (st *Stream) covers(seq rtps.SequenceNumber) bool {
	if st.open != nil && st.open.place != 0 {
		return st.open.place > seq
	}
	return st.closed || st.reached >= seq
}
