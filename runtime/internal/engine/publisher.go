package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/runtime/internal/history"
)

var (
	errNoSet          = errors.New("no coherent set has begun")
	errTooManyWriters = fmt.Errorf("the publisher has %d writers, which is the limit", discovery.MaxRoster)
)

// A Publisher is a group of writers, whose samples it numbers and gathers into
// coherent sets. Its writers share no lock, except for the moment of numbering.
type Publisher struct {
	id     rtps.EntityID
	ending sync.Mutex // held while the writers are told of a set's end

	mu      sync.Mutex // may be taken under a writer's lock
	writers []*Writer  // the enabled ones
	digest  wire.GroupDigest
	seq     rtps.SequenceNumber
	depth   int                 // of nested sets
	first   rtps.SequenceNumber // of the open set, once it has a sample
	ended   int                 // sets so far
	lastEnd wire.Sequencing
}

// A membership is a writer's place in its publisher. The writer's lock guards it.
type membership struct {
	publisher *Publisher // nil if there is none
	// numbered is set for coherent or ordered access, and grouped if that has group scope.
	numbered, grouped bool
	ended             int                 // the publisher's sets whose end the writer has sent
	set               rtps.SequenceNumber // its first sample in the open set
}

// NewPublisher returns a group without writers. It needs no closing.
func (p *Participant) NewPublisher() (pub *Publisher, err error) {
	err = p.withEntityKey(func(_ time.Time, key uint32) error {
		pub = &Publisher{id: wire.PublisherID(key)}
		return nil
	})
	return pub, err
}

func (p *Publisher) members() []*Writer {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.writers
}

// join is called under the lock of a writer that is being enabled.
func (p *Publisher) join(w *Writer) {
	policies := &w.description.QoS
	w.numbered = policies.CoherentAccess || policies.OrderedAccess && policies.AccessScope == qos.ScopeGroup
	if w.grouped = w.numbered && policies.AccessScope == qos.ScopeGroup; w.grouped {
		w.core.Group = func() (rtps.SequenceNumber, wire.GroupDigest) { return p.progress(w) }
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	w.ended = p.ended
	p.setWriters(append(slices.Clip(p.writers), w))
}

func (p *Publisher) leave(w *Writer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.setWriters(slices.DeleteFunc(slices.Clone(p.writers), func(other *Writer) bool { return other == w }))
}

func (p *Publisher) setWriters(writers []*Writer) {
	ids := make([]rtps.EntityID, len(writers))
	for i, w := range writers {
		ids[i] = w.guid.Entity
	}
	p.writers, p.digest = writers, wire.DigestOf(ids)
}

// progress stops short of an end that the writer has yet to send.
func (p *Publisher) progress(w *Writer) (rtps.SequenceNumber, wire.GroupDigest) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w.ended != p.ended {
		return p.lastEnd.GroupSet - 1, p.digest
	}
	return p.seq, p.digest
}

// WaitForAcks waits for each writer that stays open.
func (p *Publisher) WaitForAcks(ctx context.Context) error {
	for _, w := range p.members() {
		if err := w.WaitForAcks(ctx); err != nil && !errors.Is(err, ErrClosed) {
			return err
		}
	}
	return nil
}

// BeginSet starts a coherent set, or nests in the open one. It first waits until
// each writer has room, since the end of a set is sent without waiting.
func (p *Publisher) BeginSet(ctx context.Context) error {
	for _, w := range p.members() {
		if err := w.awaitRoom(ctx); err != nil && !errors.Is(err, ErrClosed) {
			return err
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.depth++
	return nil
}

// EndSet ends what BeginSet began.
func (p *Publisher) EndSet() error {
	p.ending.Lock()
	defer p.ending.Unlock()
	writers, err := p.closeSet()
	for _, w := range writers {
		w.update(func(now time.Time) {
			p.mu.Lock()
			end, owed := p.takeEnd(w)
			p.mu.Unlock()
			if owed {
				w.sendEnd(now, end)
			}
			w.core.Flush(now)
		})
	}
	return err
}

// closeSet returns the writers that must send an end.
func (p *Publisher) closeSet() ([]*Writer, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.depth == 0 {
		return nil, errNoSet
	}
	if p.depth--; p.depth > 0 || p.first == 0 {
		return nil, nil
	}
	p.seq++
	p.ended++
	p.lastEnd, p.first = wire.Sequencing{GroupSeq: p.seq, GroupSet: p.first, Writers: p.digest}, 0
	return p.writers, nil
}

func (p *Publisher) takeEnd(w *Writer) (end wire.Sequencing, owed bool) {
	owed, w.ended = w.ended != p.ended, p.ended
	return p.lastEnd, owed
}

// number gives a sample its place. If it overtakes EndSet, it sends the end itself.
func (w *Writer) number(now time.Time, s *history.Sample) {
	p := w.publisher
	p.mu.Lock()
	end, owed := p.takeEnd(w)
	p.seq++
	if p.depth > 0 && p.first == 0 {
		p.first = p.seq
	}
	seq, first := p.seq, p.first
	p.mu.Unlock()

	// A heartbeat that goes with the end must not claim the sample that follows it.
	if progress := w.core.Group; owed {
		w.core.Group = nil
		w.sendEnd(now, end)
		w.core.Group = progress
	}
	if first != 0 && w.set == 0 {
		w.set = w.core.Last() + 1
	}
	if s.Inline.Order.Set = w.set; w.grouped {
		s.Inline.Order.GroupSeq, s.Inline.Order.GroupSet = seq, first
	}
}

func (w *Writer) sendEnd(now time.Time, end wire.Sequencing) {
	if !w.grouped {
		if end = (wire.Sequencing{Set: wire.NoSet}); w.set == 0 {
			return
		}
	}
	w.set = 0
	s := w.engine.NewSample(0)
	s.Timestamp, s.Inline = wire.TimeOf(now), wire.InlineQoS{Key: history.EndOfSet(), Order: end}
	w.core.Write(now, s)
}
