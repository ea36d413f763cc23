package dds

import (
	"context"

	"github.com/gyredds/gyre/runtime/internal/engine"
)

// A WriterListener has a callback for each field of [WriterStatus]. Any may be nil.
type WriterListener struct {
	Matched                                            func(Matches)
	IncompatibleQoS, InconsistentTopic, OtherPartition func(Refusals)
	DeadlineMissed                                     func(DeadlineMisses)
	LivelinessLost                                     func(total int)
}

// A ReaderListener has a callback for each field of [ReaderStatus], and two for
// what arrives. Any may be nil.
type ReaderListener[T any] struct {
	// If either of these is set, the listener takes all that arrives.
	Sample, Notice func(Sample[T])

	Matched                                            func(Matches)
	IncompatibleQoS, InconsistentTopic, OtherPartition func(Refusals)
	DeadlineMissed                                     func(DeadlineMisses)
	Liveliness                                         func(Liveliness)
	SamplesLost                                        func(total int)
	SamplesRejected                                    func(Rejections)
}

// Listen calls the listener for each status that has changed since the writer was
// created, and then for each change, until ctx ends or the writer is closed. It
// returns the reason.
//
// The callbacks run on the caller's goroutine. They may block, and may call
// anything, without holding up the protocol. Changes during a callback are
// reported as one.
func (w *Writer[T]) Listen(ctx context.Context, l WriterListener) error {
	var told WriterStatus
	return w.raw.Watch(ctx, func(s engine.Status) {
		now := writerStatus(s)
		tell(l.Matched, told.Matched, now.Matched)
		tellRefusals(l.IncompatibleQoS, told.IncompatibleQoS, now.IncompatibleQoS)
		tellRefusals(l.InconsistentTopic, told.InconsistentTopic, now.InconsistentTopic)
		tellRefusals(l.OtherPartition, told.OtherPartition, now.OtherPartition)
		tell(l.DeadlineMissed, told.DeadlineMissed, now.DeadlineMissed)
		tell(l.LivelinessLost, told.LivelinessLost, now.LivelinessLost)
		told = now
	}, nil, nil)
}

// Listen is like [Writer.Listen].
func (r *Reader[T]) Listen(ctx context.Context, l ReaderListener[T]) error {
	var ready func() <-chan struct{}
	if l.Sample != nil || l.Notice != nil {
		ready = r.Ready
	}
	var told ReaderStatus
	return r.raw.Watch(ctx, func(s engine.Status) {
		now := readerStatus(s)
		tell(l.Matched, told.Matched, now.Matched)
		tellRefusals(l.IncompatibleQoS, told.IncompatibleQoS, now.IncompatibleQoS)
		tellRefusals(l.InconsistentTopic, told.InconsistentTopic, now.InconsistentTopic)
		tellRefusals(l.OtherPartition, told.OtherPartition, now.OtherPartition)
		tell(l.DeadlineMissed, told.DeadlineMissed, now.DeadlineMissed)
		tell(l.Liveliness, told.Liveliness, now.Liveliness)
		tell(l.SamplesLost, told.SamplesLost, now.SamplesLost)
		tell(l.SamplesRejected, told.SamplesRejected, now.SamplesRejected)
		told = now
	}, ready, func() { r.serve(ctx, &l) })
}

// serve gives way after a while, so that a flood does not starve the statuses.
func (r *Reader[T]) serve(ctx context.Context, l *ReaderListener[T]) {
	const samplesPerTurn = 64
	one := make([]Sample[T], 1)
	for i := 0; i < samplesPerTurn && ctx.Err() == nil; i++ {
		clear(one)
		switch n, _ := r.Take(one); { // Watch sees for itself that the reader is closed
		case n == 0:
			return
		case one[0].Valid && l.Sample != nil:
			l.Sample(one[0])
		case !one[0].Valid && l.Notice != nil:
			l.Notice(one[0])
		}
	}
}

func tell[S comparable](callback func(S), before, now S) {
	if callback != nil && now != before {
		callback(now)
	}
}

func tellRefusals(callback func(Refusals), before, now Refusals) {
	if callback != nil && now.Total != before.Total {
		callback(now)
	}
}
