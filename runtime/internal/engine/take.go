package engine

import (
	"context"
	"errors"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// Take moves the oldest samples that a query selects into the slice, and returns
// how many. The caller becomes their owner.
func (r *Reader) Take(into []*history.Sample, q *history.Query) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.beforeAccess(); err != nil {
		return 0, err
	}
	n := r.history.Take(into, q)
	if n > 0 && (r.core.Stalled() || r.screen.blocked || r.subscriber.presenter != nil) {
		now := r.engine.now()
		r.resume(now)
		r.settle(now, r.core.Respond(now))
	}
	r.offer()
	return n, nil
}

// Read is like Take for at most limit samples, which it copies and leaves.
func (r *Reader) Read(limit int, q *history.Query) ([]*history.Sample, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.beforeAccess(); err != nil {
		return nil, err
	}
	copies := make([]*history.Sample, min(limit, r.history.Len()))
	n := r.history.Read(copies, q)
	r.offer()
	return copies[:n], nil
}

// beforeAccess drops what has expired, which a timer may be late for.
func (r *Reader) beforeAccess() error {
	err := r.checkOpen()
	if err == nil && !r.history.Deadline().IsZero() {
		r.age(r.engine.now())
	}
	return err
}

// Instances returns those that have samples.
func (r *Reader) Instances() []wire.KeyHash {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.history.Instances()
}

// Key returns the serialized key of an instance, or nil if it is not known.
func (r *Reader) Key(hash wire.KeyHash) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.history.Key(hash)
}

// Discard releases a sample that cannot be given to the application.
func (r *Reader) Discard(s *history.Sample, err error) {
	reason := event.Undecodable
	if _, rejected := errors.AsType[*history.FullError](err); rejected {
		reason = event.OverLimit
	}
	r.engine.emit(r.engine.now(), event.Dropped{Sample: s.Describe(r.core.Topic), Reader: r.guid, Reason: reason, Err: err})
	s.Release()
}

// discarding reports a sample that the reader's own policies keep from the application.
func (r *Reader) discarding(s *history.Sample, why event.DropReason) {
	r.core.Meter.Drop(why, 1)
	if r.core.Adopt != nil && s.Inline.Traced() {
		r.engine.emit(r.engine.now(), event.Discarded{Sample: s.Describe(r.core.Topic), Reader: r.guid, Reason: why})
	}
}

// Ready holds a token while there are unread samples, and is closed with the reader.
func (r *Reader) Ready() <-chan struct{} {
	_, _ = r.hasUnread() // for its token, in case the last one was taken for nothing
	return r.ready
}

func (r *Reader) hasUnread() (bool, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return false, ErrClosed
	}
	r.offer()
	return r.history.Unread() > 0, nil
}

// Wait waits until there is an unread sample.
func (r *Reader) Wait(ctx context.Context) error {
	for {
		if unread, err := r.hasUnread(); unread || err != nil {
			return err
		}
		select {
		case <-r.ready:
		case <-ctx.Done():
			return ctx.Err()
		case <-r.engine.broken.Done():
			return context.Cause(r.engine.broken)
		}
	}
}
