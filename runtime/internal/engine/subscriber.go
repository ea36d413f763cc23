package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/presentation"
)

var errNoAccess = errors.New("no access has begun")

// A Subscriber is a group of readers. They share its lock, so that samples can
// appear in several of them at once. A reader in no subscriber has one to itself.
type Subscriber struct {
	engine *Engine
	id     rtps.EntityID // 0 unless the application made it

	mu        sync.Mutex
	readers   []*Reader
	presenter *presentation.Presenter // nil unless the policies need one
	timer     timer
	turns     uint64
	accesses  int

	arrived           signal
	closed            bool
	participantClosed <-chan struct{}
}

// NewSubscriber returns a group without readers.
func (p *Participant) NewSubscriber() (s *Subscriber, err error) {
	err = p.withEntityKey(func(_ time.Time, key uint32) error {
		s = p.engine.newSubscriber(wire.SubscriberID(key))
		s.participantClosed = p.closed
		return nil
	})
	return s, err
}

func (e *Engine) newSubscriber(id rtps.EntityID) *Subscriber { return &Subscriber{engine: e, id: id} }

// prepare is called as a reader is enabled. All have the same Presentation.
func (s *Subscriber) prepare(policies *qos.Set) {
	if s.presenter == nil && presentation.Needed(policies) {
		s.presenter = presentation.New(policies)
		s.presenter.Paused, s.timer.fire = s.accesses > 0, s.tick
	}
}

// present moves on all that the presenter lets go, and all that waited behind it.
func (s *Subscriber) present(now time.Time) {
	for moved := true; moved; {
		for _, r := range s.readers {
			r.reportProgress()
		}
		s.timer.arm(now, s.presenter.Present(now))
		moved = false
		for _, r := range s.readers {
			moved = r.resume(now) || moved
		}
	}
	for _, r := range s.readers {
		r.flush(now)
	}
	if len(s.readers) == 0 {
		s.timer.stop()
	}
}

func (s *Subscriber) tick() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer.fired()
	s.present(s.engine.now())
}

// BeginAccess holds back what is to be presented, until as many calls of EndAccess.
func (s *Subscriber) BeginAccess() { _ = s.access(+1) }

// EndAccess ends what BeginAccess began.
func (s *Subscriber) EndAccess() error { return s.access(-1) }

func (s *Subscriber) access(change int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.accesses+change < 0 {
		return errNoAccess
	}
	if s.accesses += change; s.presenter != nil {
		s.presenter.Paused = s.accesses > 0
		s.present(s.engine.now())
	}
	return nil
}

// Wait waits until one of the readers has an unread sample.
func (s *Subscriber) Wait(ctx context.Context) error {
	for {
		s.mu.Lock()
		unread := slices.ContainsFunc(s.readers, func(r *Reader) bool { return r.history.Unread() > 0 })
		closed, arrived := s.closed, s.arrived.next()
		s.mu.Unlock()
		if closed {
			return ErrClosed
		} else if unread {
			return nil
		}
		select {
		case <-arrived:
		case <-ctx.Done():
			return ctx.Err()
		case <-s.participantClosed:
			return ErrClosed
		case <-s.engine.broken.Done():
			return context.Cause(s.engine.broken)
		}
	}
}

// Close ends the waits. The readers are closed one by one.
func (s *Subscriber) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.arrived.raise()
}

// Pending returns the reader of each unread sample, in the order of presentation.
func (s *Subscriber) Pending() []rtps.GUID {
	type turn struct {
		number uint64
		reader *Reader
	}
	var turns []turn
	s.mu.Lock()
	for _, r := range s.readers {
		for number := range r.history.UnreadTurns() {
			turns = append(turns, turn{number, r})
		}
	}
	s.mu.Unlock()
	slices.SortFunc(turns, func(a, b turn) int { return cmp.Compare(a.number, b.number) })
	readers := make([]rtps.GUID, len(turns))
	for i, t := range turns {
		readers[i] = t.reader.guid
	}
	return readers
}
