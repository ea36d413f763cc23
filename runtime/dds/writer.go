package dds

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/telemetry"
)

// A Writer publishes values of T.
type Writer[T any] struct {
	endpoint
	runtime      *Runtime
	raw          *engine.Writer
	keys         *keys[T]
	spans        *telemetry.Sender // nil unless there are any
	sendsKeyHash bool

	encoding sync.Mutex // also guards the start of a span
	// value is where a write's argument is copied to be encoded. Encoding the
	// argument itself would move it to the heap.
	value    T
	lastSize int
}

// NewWriter creates a writer and announces it. Its policies override the topic's.
func (t *Topic[T]) NewWriter(policies ...qos.Policy) (*Writer[T], error) {
	return t.NewWriterIn(nil, policies...)
}

// NewWriterIn is like [Topic.NewWriter] for a writer of a publisher, whose
// policies come between the topic's and the writer's own.
func (t *Topic[T]) NewWriterIn(p *Publisher, policies ...qos.Policy) (*Writer[T], error) {
	rt, topic := t.participant.runtime, t.raw
	w := &Writer[T]{
		endpoint: endpoint{kind: qos.WriterEntity, topicName: t.Name(), topic: &t.parent},
		runtime:  rt, keys: newKeys(t.codec), sendsKeyHash: topic.Keyed && rt.config.Internal.GenerateKeyhash,
	}
	topic.Keys, w.qosChanged = w.keys, w.chooseVersion
	var group *engine.Publisher
	if p != nil {
		w.group, group = &p.parent, p.raw
	}
	err := w.open(t.participant, policies, func(set qos.Set) (_ endpointCore, err error) {
		set.Batched = set.Batched || rt.config.Internal.WriteBatch
		if len(set.Representations) == 0 && t.codec.Appendable() {
			set.Representations = []qos.Representation{qos.XCDR2}
		}
		w.raw, err = t.participant.raw.NewWriter(topic, set, group)
		return w.raw, err
	})
	if err != nil {
		return nil, failure("new writer of", t.Name(), err)
	}
	w.chooseVersion()
	w.spans = rt.telemetry.NewSender(t.Name(), w.raw.GUID())
	return w, nil
}

func (w *Writer[T]) chooseVersion() {
	offered := w.QoS().Representations
	w.keys.xcdr1.Store(len(offered) == 0 || offered[0] == qos.XCDR1)
}

// Write publishes a value, and keeps no reference to it. The span in ctx, if it
// is sampled, becomes the parent of the sample's trace.
//
// A reliable KEEP_ALL writer waits while its readers are too far behind, until
// ctx ends or, with [ErrTimeout], its MaxBlockingTime does.
func (w *Writer[T]) Write(ctx context.Context, value T) error {
	return w.write(ctx, &value, 0, wire.NoTime)
}

// Dispose tells readers that the instance with the value's key no longer exists.
// A transient-local writer remembers that for readers that join later.
func (w *Writer[T]) Dispose(ctx context.Context, key T) error {
	return w.write(ctx, &key, wire.Disposed, wire.NoTime)
}

// Unregister gives up the instance with the value's key, so that the writer and
// its readers can forget it. It also disposes it, unless [qos.AutoDispose] says
// never.
func (w *Writer[T]) Unregister(ctx context.Context, key T) error {
	return w.write(ctx, &key, wire.Unregistered, wire.NoTime)
}

// WriteAt is like [Writer.Write], with a source timestamp other than now.
func (w *Writer[T]) WriteAt(ctx context.Context, value T, sourceTime time.Time) error {
	return w.writeAt(ctx, &value, 0, sourceTime)
}

// DisposeAt is like [Writer.Dispose], with a source timestamp other than now.
func (w *Writer[T]) DisposeAt(ctx context.Context, key T, sourceTime time.Time) error {
	return w.writeAt(ctx, &key, wire.Disposed, sourceTime)
}

// UnregisterAt is like [Writer.Unregister], with a source timestamp other than now.
func (w *Writer[T]) UnregisterAt(ctx context.Context, key T, sourceTime time.Time) error {
	return w.writeAt(ctx, &key, wire.Unregistered, sourceTime)
}

func (w *Writer[T]) writeAt(ctx context.Context, value *T, status wire.Status, sourceTime time.Time) error {
	if seconds := sourceTime.Unix(); seconds < 0 || seconds >= math.MaxUint32 {
		return fmt.Errorf("write to %q: the timestamp %v is not between 1970 and 2106", w.topicName, sourceTime)
	}
	return w.write(ctx, value, status, wire.TimeOf(sourceTime))
}

func (w *Writer[T]) write(ctx context.Context, value *T, status wire.Status, timestamp wire.Time) error {
	var span trace.Span
	var trail event.Trace
	var seq rtps.SequenceNumber
	w.encoding.Lock()
	if w.spans != nil {
		span = w.spans.Start(ctx, &trail)
	}
	s, err := w.encode(value, status)
	w.encoding.Unlock()
	size := len(s.Payload)
	if err != nil {
		s.Release()
	} else {
		if s.Timestamp = timestamp; span != nil {
			s.Inline.Trace = trail
		} else {
			s.Cause = trail
		}
		seq, err = w.raw.Write(ctx, s)
	}
	if span != nil {
		w.spans.End(span, seq, size, err)
	}
	return failure("write to", w.topicName, err)
}

// encode is called with the encoding lock held.
func (w *Writer[T]) encode(value *T, status wire.Status) (s *history.Sample, err error) {
	codec, version := w.keys.codec, w.keys.version()
	w.value = *value
	if status == 0 {
		s = w.runtime.engine.NewSample(w.lastSize)
		s.Payload, err = codec.Append(s.Payload, &w.value, version)
		w.lastSize = len(s.Payload)
	} else {
		s = w.runtime.engine.NewSample(0)
		s.Payload, err = codec.AppendKey(s.Payload, &w.value, version)
		s.Payload, s.KeyOnly, s.Inline.Status = w.keys.pad(s.Payload), true, status
	}
	if err == nil {
		s.Inline.Key, s.Inline.SendKey = codec.KeyHash(&w.value), w.sendsKeyHash
	}
	w.value = *new(T)
	return s, err
}

// AssertLiveliness renews the lease of a writer whose liveliness is manual. So
// does any write.
func (w *Writer[T]) AssertLiveliness() error { return w.raw.AssertLiveliness() }

// Flush sends at once what a batching writer is holding back.
func (w *Writer[T]) Flush() error { return w.raw.Flush() }

// Readers returns the matched readers. A reader counts once it knows the writer
// too, so each of them will get what is written from now on.
func (w *Writer[T]) Readers() []rtps.GUID { return w.raw.Readers() }

// WaitForReaders waits until [Writer.Readers] has at least n.
func (w *Writer[T]) WaitForReaders(ctx context.Context, n int) error {
	return w.raw.WaitForReaders(ctx, n)
}

// WaitForAcks waits until each reliable reader has acknowledged all that was
// written before the call, or has gone.
func (w *Writer[T]) WaitForAcks(ctx context.Context) error { return w.raw.WaitForAcks(ctx) }

// WriterStats counts samples since the writer was created.
type WriterStats struct {
	Written uint64
	// Resent counts a sample each time that it, or any part of it, is repaired.
	Resent uint64
	// NotAdmitted counts those that a QosPolicy dropped, or that newer ones superseded
	// while they waited for it. They are not among the Written.
	NotAdmitted uint64
}

// Stats returns the writer's counters.
func (w *Writer[T]) Stats() WriterStats {
	stats, notAdmitted := w.raw.Stats()
	return WriterStats{stats.Written, stats.Resent, notAdmitted}
}

// Close waits until the reliable readers have everything, for at most
// Internal/WriterLingerDuration (one second), and withdraws the writer. If the
// wait was not enough, it returns an [*UnacknowledgedError]. Further calls return
// the same result.
func (w *Writer[T]) Close() error { return w.endpoint.Close() }
