package dds

import (
	"context"
	"iter"

	"github.com/gyredds/gyre/runtime/internal/history"
)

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

// Take moves the oldest samples and notices that fit the selectors into buf, and
// returns how many. It never waits. It reuses the slices within the values in buf,
// so a loop that takes into the same buf need not allocate, and must copy what it
// keeps.
func (r *Reader[T]) Take(buf []Sample[T], selectors ...Selector) (int, error) {
	var room [256]*history.Sample
	batch, q := room[:], queryOf(selectors)
	if len(buf) > len(room) && q.Viewed != 0 {
		batch = make([]*history.Sample, len(buf)) // a second round would find the instances seen
	}
	for filled := 0; ; {
		wanted := min(len(batch), len(buf)-filled)
		taken, err := r.raw.Take(batch[:wanted], &q)
		if err != nil && filled == 0 {
			return 0, err
		}
		if filled += r.fill(buf[filled:], batch[:taken]); taken < wanted || filled == len(buf) {
			return filled, nil
		}
	}
}

// Read is like [Reader.Take], and leaves the samples in the history, marked as
// [AlreadyRead].
func (r *Reader[T]) Read(buf []Sample[T], selectors ...Selector) (int, error) {
	q := queryOf(selectors)
	copies, err := r.raw.Read(len(buf), &q)
	return r.fill(buf, copies), err
}

// fill consumes the samples, and returns how many of them decoded.
func (r *Reader[T]) fill(buf []Sample[T], samples []*history.Sample) (filled int) {
	for _, s := range samples {
		into := &buf[filled]
		if err := r.format.decode(s.Payload, s.KeyOnly, &into.Data); err != nil {
			r.raw.Discard(s, err)
			continue
		}
		r.describe(s, into)
		s.Release()
		filled++
	}
	return filled
}

func (r *Reader[T]) describe(s *history.Sample, into *Sample[T]) {
	into.Valid, into.Instance, into.Writer, into.Seq = !s.KeyOnly, Instance(s.Inline.Key), s.Writer, s.Seq
	into.SourceTime, into.ReceptionTime = s.Timestamp.Time(), s.At
	into.State, into.Generation = InstanceState(s.Info.State), int(s.Info.Generation)
	into.SampleState, into.ViewState = Unread, NewInstance
	if s.Info.Read {
		into.SampleState = AlreadyRead
	}
	if s.Info.Viewed {
		into.ViewState = SeenInstance
	}
	if into.trace = nil; s.Inline.Traced() {
		into.trace = r.runtime.telemetry.Process(s.Describe(r.topicName), r.GUID(), s.At, !s.Info.Read)
	}
}

// Wait waits until the reader has an [Unread] sample or notice.
func (r *Reader[T]) Wait(ctx context.Context) error { return r.raw.Wait(ctx) }

// Ready is [Reader.Wait] for a select. Call it anew for each select. The channel
// is closed with the reader, whose Take then returns [ErrClosed].
func (r *Reader[T]) Ready() <-chan struct{} { return r.raw.Ready() }
