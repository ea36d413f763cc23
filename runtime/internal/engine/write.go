package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

// Errors of a write.
var (
	ErrTimeout          = errors.New("timed out")
	ErrTooLarge         = errors.New("sample too large")
	ErrTooManyInstances = errors.New("too many instances")
)

// Write takes a sample with its Inline.Key, waiting for room if it must, and
// returns its number. The sample is stamped with the present time unless it has
// a Timestamp. The number is 0 if the sample has yet to be admitted.
func (w *Writer) Write(ctx context.Context, s *history.Sample) (rtps.SequenceNumber, error) {
	if w.gate != nil {
		return w.submit(ctx, s)
	}
	return w.write(ctx, s)
}

func (w *Writer) write(ctx context.Context, s *history.Sample) (rtps.SequenceNumber, error) {
	w.mu.Lock()
	now := w.engine.now()
	err := w.check(s)
	if err == nil && !w.core.Admits(now, s.Inline.Key) {
		err = w.throttle(ctx, now, s)
		now = w.engine.now()
	}
	if err == nil && s.Inline.Status&wire.Unregistered == 0 {
		err = w.register(now, s)
	}
	if err != nil {
		w.mu.Unlock()
		s.Release()
		return 0, err
	}
	quiet := w.core.Gathering() && !w.numbered && w.core.QoS.Lifespan == qos.Infinite
	seq := w.append(now, s)
	if quiet && w.core.Gathering() {
		w.watchPromises(now)
	} else {
		w.settle(now)
	}
	w.mu.Unlock()
	w.participant.assertor.assert()
	return seq, nil
}

func (w *Writer) check(s *history.Sample) error {
	if size, limit := len(s.Payload), w.core.MaxPayload(); size > limit {
		return fmt.Errorf("%w: it has %d bytes, and Internal/MaxSampleSize and General/FragmentSize allow %d", ErrTooLarge, size, limit)
	}
	return w.usable()
}

func (w *Writer) append(now time.Time, s *history.Sample) rtps.SequenceNumber {
	if s.Timestamp == wire.NoTime {
		s.Timestamp = wire.TimeOf(now)
	}
	if s.Inline.Status&wire.Unregistered != 0 && w.core.QoS.AutoDispose != qos.DisposeNever {
		s.Inline.Status |= wire.Disposed
	}
	if w.numbered {
		w.number(now, s)
	}
	w.instances.Update(now, s.Inline.Key, s.Inline.Status)
	w.renewLease(now)
	return w.core.Write(now, s)
}

// Register takes a sample, and registers its instance without sending anything.
func (w *Writer) Register(s *history.Sample) error {
	defer s.Release()
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := w.usable(); err != nil {
		return err
	}
	now := w.engine.now()
	defer w.settle(now)
	return w.register(now, s)
}

func (w *Writer) register(now time.Time, s *history.Sample) error {
	if w.instances.Key(s.Inline.Key) != nil {
		return nil
	}
	if w.roomForInstances() <= 0 {
		return w.tooManyInstances()
	}
	key, err := w.topic.Keys.Extract(s.Payload, s.KeyOnly)
	if err == nil {
		w.instances.Register(now, s.Inline.Key, key)
	}
	return err
}

func (w *Writer) maxInstances() int     { return cmp.Or(w.core.QoS.MaxInstances, history.MaxInstances) }
func (w *Writer) roomForInstances() int { return w.maxInstances() - w.instances.Len() }

func (w *Writer) tooManyInstances() error {
	return fmt.Errorf("%w: MaxInstances is %d, so unregister some", ErrTooManyInstances, w.maxInstances())
}

// Key returns the serialized key of an instance, or nil if it is not registered.
func (w *Writer) Key(hash wire.KeyHash) []byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.instances.Key(hash)
}

// awaitRoom waits as a write would.
func (w *Writer) awaitRoom(ctx context.Context) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	now, s := w.engine.now(), &history.Sample{Inline: wire.InlineQoS{Key: history.EndOfSet()}}
	if !w.grouped || w.core.Admits(now, s.Inline.Key) {
		w.settle(now)
		return nil
	}
	return w.throttle(ctx, now, s)
}

func (w *Writer) usable() error {
	switch {
	case w.closing:
		return ErrClosed
	case !w.enabled:
		return ErrNotEnabled
	case w.engine.broken.Err() != nil:
		return context.Cause(w.engine.broken)
	default:
		return nil
	}
}

// throttle waits until the core admits a sample, for as long as a write may.
func (w *Writer) throttle(ctx context.Context, since time.Time, s *history.Sample) error {
	err := withinBlockingTime(ctx, w.core.QoS.MaxBlockingTime, func(patience context.Context) error {
		return w.awaitReaders(patience, since, s, true)
	})
	switch {
	case errors.Is(err, ErrTimeout):
		return fmt.Errorf("%w: %s", err, explain(w.core.Pressure()))
	case err != nil && errors.Is(err, ctx.Err()):
		return fmt.Errorf("%w while %s", err, explain(w.core.Pressure()))
	}
	return err
}

// withinBlockingTime turns the end of a MaxBlockingTime into an [ErrTimeout].
func withinBlockingTime(ctx context.Context, limit time.Duration, wait func(context.Context) error) error {
	if limit == qos.Infinite {
		return wait(ctx)
	}
	patience, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := wait(patience)
	if errors.Is(err, context.DeadlineExceeded) && patience.Err() != nil && ctx.Err() == nil {
		return fmt.Errorf("%w after MaxBlockingTime, %v", ErrTimeout, limit)
	}
	return err
}

// awaitReaders waits until the core admits a sample. The wait for a new one also
// ends when the writer starts to close.
func (w *Writer) awaitReaders(ctx context.Context, since time.Time, s *history.Sample, isNew bool) error {
	w.settle(since)
	before := w.core.Pressure()
	err := w.await(ctx, func() bool {
		now := w.engine.now()
		defer w.settle(now)
		return isNew && w.closing || w.core.Admits(now, s.Inline.Key)
	})
	if err == nil && isNew {
		err = w.usable()
	}
	w.reportThrottled(since, s, before, err)
	return err
}

func (w *Writer) reportThrottled(since time.Time, s *history.Sample, p reliability.Pressure, err error) {
	now, isSample := w.engine.now(), s.Inline.Key != history.EndOfSet()
	if s.Writer = w.guid; err == nil && isSample {
		s.Seq = w.core.Last() + 1
	}
	if w.core.Adopt != nil && isSample && !s.Inline.Traced() {
		s.Inline.Trace = w.core.Adopt(now, event.Orphan{
			Sample: s.Describe(w.core.Topic), Trouble: event.WasThrottled, From: since, To: now, Cause: s.Cause, Err: err,
		})
	}
	w.engine.emit(now, event.Throttled{
		Sample: s.Describe(w.core.Topic), Since: since, Lagging: p.Lagging,
		Unacknowledged: p.Unacknowledged, Low: p.Low, High: p.High, GaveUp: err != nil,
	})
}

func explain(p reliability.Pressure) string {
	if p.Lagging == (rtps.GUID{}) {
		return "the history is at its resource limits with samples for late joiners"
	}
	return fmt.Sprintf("reader %v has yet to acknowledge %d bytes (the watermarks are %d and %d)", p.Lagging, p.Unacknowledged, p.Low, p.High)
}
