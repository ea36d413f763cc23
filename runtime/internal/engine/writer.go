package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

const defaultLinger = time.Second

// Errors of a write.
var (
	ErrTimeout  = errors.New("timed out")
	ErrTooLarge = errors.New("sample too large")
)

// A Writer is a writer of serialized samples. It is safe for concurrent use.
type Writer struct {
	monitor
	core    *reliability.Writer
	timer   timer
	closing bool
	gaveUp  bool // it stopped lingering with samples unacknowledged

	participant  *Participant // nil for a built-in writer
	announcement rtps.SequenceNumber
	close        func() error
}

func (e *Engine) local(description *wire.Endpoint) reliability.Local {
	return reliability.Local{
		GUID: description.GUID, Topic: description.Topic, QoS: &description.QoS,
		Config: e.config, Out: e.sender.New(description.GUID.Prefix), Listen: e.listen,
	}
}

func (e *Engine) newWriter(description *wire.Endpoint) *Writer {
	w := &Writer{monitor: monitor{engine: e}, core: reliability.NewWriter(e.local(description))}
	w.timer.fire, w.close = w.tick, sync.OnceValue(w.closeOnce)
	put(&e.routes, e.routes.writers, description.GUID, w)
	return w
}

// GUID returns the writer's identity.
func (w *Writer) GUID() rtps.GUID { return w.core.GUID }

// UsesKeys reports whether every sample must come with its Inline.Key.
func (w *Writer) UsesKeys() bool { return w.core.UsesKeys() }

// update runs f on the core, unless the writer is closed, and wakes all who wait.
func (w *Writer) update(f func(now time.Time)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.closed {
		now := w.engine.now()
		f(now)
		w.settle(now)
		w.changed.raise()
	}
}

// settle does what the core has decided.
func (w *Writer) settle(now time.Time) {
	w.core.Out.Flush()
	w.timer.arm(now, w.core.Deadline())
}

// Write takes a sample, waiting for room if it must, and returns its number.
// The sample is stamped with the present time unless it has a Timestamp.
func (w *Writer) Write(ctx context.Context, s *history.Sample) (rtps.SequenceNumber, error) {
	if size, limit := len(s.Payload), w.core.MaxPayload(); size > limit {
		s.Release()
		return 0, fmt.Errorf("%w: it has %d bytes, and Internal/MaxSampleSize and General/FragmentSize allow %d", ErrTooLarge, size, limit)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	now := w.engine.now()
	err := w.usable()
	if err == nil && !w.core.Admits(now, s.Inline.Key) {
		err = w.throttle(ctx, now, s)
		now = w.engine.now()
	}
	if err != nil {
		s.Release()
		return 0, err
	}
	if s.Timestamp == wire.NoTime {
		s.Timestamp = wire.TimeOf(now)
	}
	seq := w.core.Write(now, s)
	w.settle(now)
	return seq, nil
}

func (w *Writer) usable() error {
	switch {
	case w.closing:
		return ErrClosed
	case w.engine.broken.Err() != nil:
		return context.Cause(w.engine.broken)
	default:
		return nil
	}
}

// throttle waits until the core admits a sample.
func (w *Writer) throttle(ctx context.Context, since time.Time, s *history.Sample) error {
	w.settle(since)
	before, patience := w.core.Pressure(), ctx
	if limit := w.core.QoS.MaxBlockingTime; limit != qos.Infinite {
		var cancel context.CancelFunc
		patience, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	err := w.await(patience, func() bool {
		now := w.engine.now()
		defer w.settle(now)
		return w.closing || w.core.Admits(now, s.Inline.Key)
	})
	if err == nil {
		err = w.usable()
	}
	if w.engine.listen != nil {
		s.Writer = w.GUID()
		w.engine.listen(w.engine.now(), event.Throttled{
			Sample: s.Describe(w.core.Topic), Since: since, Lagging: before.Lagging,
			Unacknowledged: before.Unacknowledged, Low: before.Low, High: before.High, GaveUp: err != nil,
		})
	}
	switch {
	case err == nil || !errors.Is(err, patience.Err()):
		return err
	case ctx.Err() != nil:
		return fmt.Errorf("%w while %s", err, explain(w.core.Pressure()))
	default:
		return fmt.Errorf("%w after MaxBlockingTime, %v: %s", ErrTimeout, w.core.QoS.MaxBlockingTime, explain(w.core.Pressure()))
	}
}

func explain(p reliability.Pressure) string {
	if p.Lagging == (rtps.GUID{}) {
		return "the history holds MaxSamples for late joiners"
	}
	return fmt.Sprintf("reader %v has yet to acknowledge %d bytes (the watermarks are %d and %d)", p.Lagging, p.Unacknowledged, p.Low, p.High)
}

// Flush sends an open batch.
func (w *Writer) Flush() error {
	err := ErrClosed
	w.update(func(now time.Time) {
		w.core.Flush(now)
		err = nil
	})
	return err
}

// Readers returns the matched readers that know this writer.
func (w *Writer) Readers() (readers []rtps.GUID) {
	w.update(func(time.Time) { readers = w.core.Readers() })
	return readers
}

// Stats returns the writer's counters.
func (w *Writer) Stats() reliability.WriterStats {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.core.Stats()
}

// WaitForReaders waits until [Writer.Readers] has at least n.
func (w *Writer) WaitForReaders(ctx context.Context, n int) error {
	return w.lockAndAwait(ctx, func() bool { return len(w.core.Readers()) >= n })
}

// WaitForAcks waits until every reader in [Writer.Readers] that is reliable has
// acknowledged what was written before the call.
func (w *Writer) WaitForAcks(ctx context.Context) error {
	last := w.solicit()
	return w.lockAndAwait(ctx, func() bool { return !w.gaveUp && len(withoutGreetings(w.core.Debts(last))) == 0 })
}

func (w *Writer) solicit() (last rtps.SequenceNumber) {
	w.update(func(now time.Time) {
		w.core.Solicit(now)
		last = w.core.Last()
	})
	return last
}

func withoutGreetings(debts []reliability.Debt) []reliability.Debt {
	return slices.DeleteFunc(debts, func(d reliability.Debt) bool { return d.Greeting })
}

// respond ends a batch of submessages.
func (w *Writer) respond() {
	w.update(w.core.Flush)
	if w.GUID().Entity == wire.PublicationsWriter {
		w.engine.checkIntroductions()
	}
}

func (w *Writer) tick() {
	var unresponsive []rtps.GUID
	w.update(func(now time.Time) {
		w.timer.fired()
		unresponsive = w.core.Tick(now)
	})
	for _, reader := range unresponsive {
		w.engine.withDirectory(func(now time.Time) { w.engine.directory.Forget(now, reader.Prefix, event.Unresponsive) })
	}
}

// shut stops the writer for good.
func (w *Writer) shut() {
	put(&w.engine.routes, w.engine.routes.writers, w.GUID(), nil)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	w.timer.stop()
	w.changed.raise()
}
