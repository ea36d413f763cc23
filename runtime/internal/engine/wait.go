package engine

import (
	"context"
	"sync"
	"time"
)

// A timer calls fire at a core's next deadline. Its owner's lock guards it.
//
// It is only ever brought forward. Deadlines recede with every write, and to wake
// early and find nothing due is cheaper than to move the timer each time.
type timer struct {
	fire    func()
	runtime *time.Timer
	at      time.Time // zero while it is not set
}

func (t *timer) arm(now, deadline time.Time) {
	if deadline.IsZero() || !t.at.IsZero() && !deadline.Before(t.at) {
		return
	}
	t.at = deadline
	if t.runtime == nil {
		t.runtime = time.AfterFunc(deadline.Sub(now), t.fire)
	} else {
		t.runtime.Reset(deadline.Sub(now))
	}
}

func (t *timer) fired() { t.at = time.Time{} }

func (t *timer) stop() {
	if t.runtime != nil {
		t.runtime.Stop()
		t.fired()
	}
}

// A signal wakes all who wait for a change of state. Its owner's lock guards it.
type signal struct {
	raised chan struct{}
}

// next returns a channel that the next raise closes.
func (s *signal) next() <-chan struct{} {
	if s.raised == nil {
		s.raised = make(chan struct{})
	}
	return s.raised
}

func (s *signal) raise() {
	if s.raised != nil {
		close(s.raised)
		s.raised = nil
	}
}

// A monitor is the lock of an endpoint, with a way to wait under it.
type monitor struct {
	engine  *Engine
	mu      *sync.Mutex
	changed signal
	closed  bool
}

// await returns nil once done does. It is called with the lock held, and lets go
// of it while it waits. It fails when ctx ends, the endpoint closes or the
// transport breaks.
func (m *monitor) await(ctx context.Context, done func() bool) error {
	for !m.closed {
		if done() {
			return nil
		}
		changed := m.changed.next()
		m.mu.Unlock()
		var err error
		select {
		case <-changed:
		case <-ctx.Done():
			err = ctx.Err()
		case <-m.engine.broken.Done():
			err = context.Cause(m.engine.broken)
		}
		m.mu.Lock()
		if err != nil {
			return err
		}
	}
	return ErrClosed
}

// lockAndAwait is await for a caller that does not hold the lock.
func (m *monitor) lockAndAwait(ctx context.Context, done func() bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.await(ctx, done)
}
