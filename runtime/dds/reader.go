package dds

import (
	"context"
	"fmt"
	"iter"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/telemetry"
)

// A Reader receives values of T. They wait in its history, in the order of each
// writer, until they are taken.
//
// A history holds at most 256 MiB. While it is full, reliable writers wait and
// best-effort samples are dropped. A sample that does not decode as a T is
// dropped too. The log tells of both.
type Reader[T any] struct {
	topic *Topic[T]
	raw   *engine.Reader
}

// NewReader creates a reader and announces it. Its policies override the topic's.
func (t *Topic[T]) NewReader(policies ...qos.Policy) (*Reader[T], error) {
	set, err := qos.Resolve(qos.ReaderEntity, t.policies, policies)
	if err != nil {
		return nil, fmt.Errorf("new reader of %q: %w", t.Name(), err)
	}
	if len(set.Representations) == 0 {
		set.Representations = []qos.Representation{qos.XCDR1, qos.XCDR2}
	}
	raw, err := t.participant.raw.NewReader(t.raw, set, keys[T]{t.codec})
	if err != nil {
		return nil, fmt.Errorf("new reader of %q: %w", t.Name(), err)
	}
	return &Reader[T]{t, raw}, nil
}

// Samples takes and yields each value as it arrives, and leaves out notices. When
// ctx ends or the reader is closed, it yields the error and stops.
func (r *Reader[T]) Samples(ctx context.Context) iter.Seq2[Sample[T], error] {
	return func(yield func(Sample[T], error) bool) {
		for s, err := range r.Changes(ctx) {
			if (s.Valid || err != nil) && !yield(s, err) {
				return
			}
		}
	}
}

// Changes is like [Reader.Samples], and also yields the notices that instances
// are no longer alive.
func (r *Reader[T]) Changes(ctx context.Context) iter.Seq2[Sample[T], error] {
	return func(yield func(Sample[T], error) bool) {
		// One at a time, so that breaking out of the loop loses nothing.
		one := make([]Sample[T], 1)
		for {
			n, err := 0, ctx.Err()
			if err == nil {
				clear(one) // the caller may keep the last value's slices
				n, err = r.Take(one)
			}
			if err == nil && n == 0 {
				err = r.Wait(ctx)
			}
			if err != nil {
				yield(Sample[T]{}, err)
				return
			}
			if n > 0 && !yield(one[0], nil) {
				return
			}
		}
	}
}

// Take moves the oldest samples and notices into buf, and returns how many. It
// never waits. It reuses the slices within the values in buf, so a loop that
// takes into the same buf need not allocate, and must copy what it keeps.
func (r *Reader[T]) Take(buf []Sample[T]) (int, error) {
	var batch [256]*history.Sample
	filled := 0
	for {
		wanted := min(len(batch), len(buf)-filled)
		taken, err := r.raw.Take(batch[:wanted])
		if err != nil && filled == 0 {
			return 0, err
		}
		for _, s := range batch[:taken] {
			if err := r.decode(s, &buf[filled]); err != nil {
				r.raw.Discard(s, err)
				continue
			}
			s.Release()
			filled++
		}
		if taken < wanted || filled == len(buf) {
			return filled, nil
		}
	}
}

func (r *Reader[T]) decode(s *history.Sample, into *Sample[T]) error {
	if err := decode(r.topic.codec, s.Payload, s.KeyOnly, &into.Data); err != nil {
		return err
	}
	into.Valid, into.Writer, into.Seq, into.SourceTime = !s.KeyOnly, s.Writer, s.Seq, s.Timestamp.Time()
	switch s.Inline.Status {
	case wire.Disposed:
		into.State = Disposed
	case wire.Unregistered:
		into.State = NoWriters
	default:
		into.State = Alive
	}
	switch spans := r.topic.participant.runtime.telemetry; {
	case !s.Inline.Traced():
		into.trace = nil
	case spans == nil:
		into.trace = telemetry.RemoteContext(s.Inline.Trace)
	default:
		into.trace = spans.Process(s.Describe(r.topic.Name()), r.GUID(), s.At)
	}
	return nil
}

// Wait waits until there is something to take.
func (r *Reader[T]) Wait(ctx context.Context) error { return r.raw.Wait(ctx) }

// GUID returns the identity by which peers know the reader.
func (r *Reader[T]) GUID() rtps.GUID { return r.raw.GUID() }

// Writers returns the matched writers.
func (r *Reader[T]) Writers() []rtps.GUID { return r.raw.Writers() }

// WaitForWriters waits until at least n writers are matched.
func (r *Reader[T]) WaitForWriters(ctx context.Context, n int) error {
	return r.raw.WaitForWriters(ctx, n)
}

// Close withdraws the reader, and drops what has not been taken.
func (r *Reader[T]) Close() error { return r.raw.Close() }
