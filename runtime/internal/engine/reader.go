package engine

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

// A Reader is a reader of serialized samples. It is safe for concurrent use.
type Reader struct {
	monitor
	guid  rtps.GUID
	core  *reliability.Reader
	timer timer

	// A built-in reader has no history and no participant. What it receives
	// waits in announcements until the end of the batch.
	history       *history.Reader
	announcements []*history.Sample
	participant   *Participant

	// ready holds a token while there may be something to take. Unlike a
	// signal it costs no allocation, and wakes only one of several takers.
	ready chan struct{}
	gone  context.Context // done once the reader is closed or the transport broken
	end   context.CancelCauseFunc
	close sync.Once
}

func (e *Engine) newReader(description *wire.Endpoint, cache *history.Reader) *Reader {
	r := &Reader{monitor: monitor{engine: e}, guid: description.GUID, history: cache, ready: make(chan struct{}, 1)}
	r.core = reliability.NewReader(e.local(description), sink{r}, &e.samples, &e.budget)
	r.gone, r.end = context.WithCancelCause(e.broken)
	r.timer.fire = r.tick
	put(&e.routes, e.routes.readers, r.guid, r)
	return r
}

// GUID returns the reader's identity.
func (r *Reader) GUID() rtps.GUID { return r.guid }

// sink is the reader as its core sees it.
type sink struct{ *Reader }

func (r sink) Deliver(s *history.Sample) bool {
	if r.history == nil {
		r.announcements = append(r.announcements, s)
		return true
	}
	err := r.history.Add(s)
	switch {
	case err == nil:
	case errors.Is(err, history.ErrFull):
		return false
	default:
		r.Discard(s, err)
	}
	return true
}

// Discard releases a sample that cannot be given to the application.
func (r *Reader) Discard(s *history.Sample, err error) {
	reason := event.Undecodable
	if errors.Is(err, history.ErrTooManyInstances) {
		reason = event.OverLimit
	}
	r.engine.emit(r.engine.now(), event.Dropped{Reason: reason, Writer: s.Writer, Err: err})
	s.Release()
}

// update runs f on the core, unless the reader is closed, and wakes all who wait.
func (r *Reader) update(f func(now time.Time)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		now := r.engine.now()
		f(now)
		r.settle(now, r.core.Deadline())
		r.changed.raise()
	}
}

// settle does what the core has decided. The application is woken first, since
// it can work while the acknowledgements go out.
func (r *Reader) settle(now, deadline time.Time) {
	r.offer()
	r.core.Out.Flush()
	r.timer.arm(now, deadline)
}

func (r *Reader) offer() {
	if r.history != nil && r.history.Len() > 0 {
		select {
		case r.ready <- struct{}{}:
		default:
		}
	}
}

// respond ends a batch of submessages. Announcements take effect before they are
// acknowledged, since the peer then counts on the match.
func (r *Reader) respond(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.announcements) > 0 {
		r.mu.Unlock()
		r.engine.processAnnouncements(r)
		r.mu.Lock()
	}
	if !r.closed {
		r.settle(now, r.core.Respond(now))
	}
}

func (r *Reader) tick() {
	r.update(func(now time.Time) {
		r.timer.fired()
		r.core.Tick(now)
	})
}

func (r *Reader) unmatch(writer rtps.GUID) {
	r.update(func(now time.Time) {
		r.core.Unmatch(now, writer)
		if r.history != nil {
			r.history.RemoveWriter(now, writer)
		}
	})
}

// Take moves the oldest samples into the slice, and returns how many. The caller
// becomes their owner.
func (r *Reader) Take(into []*history.Sample) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return 0, ErrClosed
	}
	n := min(len(into), r.history.Len())
	for i := range n {
		into[i] = r.history.Take()
	}
	if n > 0 && r.core.Stalled() {
		now := r.engine.now()
		r.core.Resume(now)
		r.settle(now, r.core.Respond(now))
	}
	return n, nil
}

// Wait waits until there is something to take.
func (r *Reader) Wait(ctx context.Context) error {
	for {
		r.mu.Lock()
		waiting := !r.closed && r.history.Len() > 0
		r.offer() // for the next taker, in case this one leaves something
		r.mu.Unlock()
		if waiting {
			return nil
		}
		select {
		case <-r.ready:
		case <-ctx.Done():
			return ctx.Err()
		case <-r.gone.Done():
			return context.Cause(r.gone)
		}
	}
}

// Writers returns the matched writers.
func (r *Reader) Writers() (writers []rtps.GUID) {
	r.update(func(time.Time) { writers = r.core.Writers() })
	return writers
}

// WaitForWriters waits until at least n writers are matched.
func (r *Reader) WaitForWriters(ctx context.Context, n int) error {
	return r.lockAndAwait(ctx, func() bool { return len(r.core.Writers()) >= n })
}

// Close withdraws the reader, and drops what has not been taken.
func (r *Reader) Close() error {
	r.close.Do(func() {
		r.shut()
		r.participant.removeEndpoint(r.guid)
	})
	return nil
}

// shut stops the reader for good. It first acknowledges what it has, so that no
// writer lingers for it or reports a loss.
func (r *Reader) shut() {
	routes := &r.engine.routes
	r.update(func(now time.Time) {
		r.core.AcknowledgeAll(now)
		for _, writer := range r.core.Writers() {
			routes.leave(writer, r)
			r.core.Unmatch(now, writer)
		}
		r.closed = true
	})
	put(routes, routes.readers, r.guid, nil)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.timer.stop()
	for r.history != nil && r.history.Len() > 0 {
		r.history.Take().Release()
	}
	r.end(ErrClosed)
}
