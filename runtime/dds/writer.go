package dds

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/schema/cdr"
)

// A Writer publishes values of T.
type Writer[T any] struct {
	topic   *Topic[T]
	runtime *Runtime
	raw     *engine.Writer

	version      cdr.Version
	sendsKeyHash bool

	encoding sync.Mutex
	// value is where a write's argument is copied to be encoded. Encoding the
	// argument itself would move it to the heap.
	value    T
	lastSize int
}

// NewWriter creates a writer and announces it. Its policies override the topic's.
func (t *Topic[T]) NewWriter(policies ...qos.Policy) (*Writer[T], error) {
	rt := t.participant.runtime
	set, err := qos.Resolve(qos.WriterEntity, t.policies, policies)
	if err != nil {
		return nil, fmt.Errorf("new writer of %q: %w", t.Name(), err)
	}
	set.Batched = set.Batched || rt.config.Internal.WriteBatch
	if len(set.Representations) == 0 && t.codec.Appendable() {
		set.Representations = []qos.Representation{qos.XCDR2}
	}
	w := &Writer[T]{topic: t, runtime: rt, version: cdr.XCDR1, sendsKeyHash: t.raw.Keyed && rt.config.Internal.GenerateKeyhash}
	if len(set.Representations) > 0 && set.Representations[0] == qos.XCDR2 {
		w.version = cdr.XCDR2
	}
	if w.raw, err = t.participant.raw.NewWriter(t.raw, set); err != nil {
		return nil, fmt.Errorf("new writer of %q: %w", t.Name(), err)
	}
	return w, nil
}

// Write publishes a value, and keeps no reference to it. The span in ctx, if it
// is sampled, becomes the parent of the sample's trace.
//
// A reliable KEEP_ALL writer waits while its readers are too far behind, until
// ctx ends or, with [ErrTimeout], its MaxBlockingTime does.
func (w *Writer[T]) Write(ctx context.Context, value T) error {
	return w.write(ctx, &value, 0, wire.NoTime)
}

// WriteAt is like [Writer.Write], with a source timestamp other than now.
func (w *Writer[T]) WriteAt(ctx context.Context, value T, sourceTime time.Time) error {
	if seconds := sourceTime.Unix(); seconds < 0 || seconds >= math.MaxUint32 {
		return fmt.Errorf("write to %q: the timestamp %v is not between 1970 and 2106", w.topic.Name(), sourceTime)
	}
	return w.write(ctx, &value, 0, wire.TimeOf(sourceTime))
}

// Dispose tells readers that the instance with the value's key no longer exists.
// A transient-local writer remembers that for readers that join later.
func (w *Writer[T]) Dispose(ctx context.Context, key T) error {
	return w.write(ctx, &key, wire.Disposed, wire.NoTime)
}

// Unregister disposes the instance with the value's key and gives it up, so that
// the writer and its readers can forget it.
func (w *Writer[T]) Unregister(ctx context.Context, key T) error {
	return w.write(ctx, &key, wire.Disposed|wire.Unregistered, wire.NoTime)
}

func (w *Writer[T]) write(ctx context.Context, value *T, status wire.Status, timestamp wire.Time) error {
	send, sampled := w.runtime.telemetry.StartSend(ctx, w.topic.Name(), w.raw.GUID())
	var seq rtps.SequenceNumber
	s, err := w.encode(value, status)
	size := len(s.Payload)
	if err != nil {
		s.Release()
	} else {
		if s.Timestamp = timestamp; sampled {
			s.Inline.Trace = send.Trace()
		}
		seq, err = w.raw.Write(ctx, s)
	}
	if sampled {
		send.End(seq, size, err)
	}
	if err != nil {
		return fmt.Errorf("write to %q: %w", w.topic.Name(), err)
	}
	return nil
}

func (w *Writer[T]) encode(value *T, status wire.Status) (s *history.Sample, err error) {
	w.encoding.Lock()
	defer w.encoding.Unlock()
	codec := w.topic.codec
	w.value = *value
	if status == 0 {
		s = w.runtime.engine.NewSample(w.lastSize)
		s.Payload, err = codec.Append(s.Payload, &w.value, w.version)
		w.lastSize = len(s.Payload)
	} else {
		s = w.runtime.engine.NewSample(0)
		s.Payload, err = codec.AppendKey(s.Payload, &w.value, w.version)
		s.KeyOnly, s.Inline.Status = true, status
		// Fast DDS takes a key as short as a hash for the hash itself.
		for !codec.KeyFitsHash() && len(s.Payload) <= len(wire.KeyHash{}) {
			s.Payload = append(s.Payload, 0, 0, 0, 0)
		}
	}
	if err == nil && w.topic.raw.Keyed && (status != 0 || w.sendsKeyHash || w.raw.UsesKeys()) {
		s.Inline.Key, s.Inline.SendKey = codec.KeyHash(&w.value), w.sendsKeyHash
	}
	w.value = *new(T)
	return s, err
}

// Flush sends at once what a batching writer is holding back.
func (w *Writer[T]) Flush() error { return w.raw.Flush() }

// GUID returns the identity by which peers know the writer.
func (w *Writer[T]) GUID() rtps.GUID { return w.raw.GUID() }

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
}

// Stats returns the writer's counters.
func (w *Writer[T]) Stats() WriterStats { return WriterStats(w.raw.Stats()) }

// Close waits until the reliable readers have everything, for at most
// Internal/WriterLingerDuration (one second), and withdraws the writer. If the
// wait was not enough, it returns an [*UnacknowledgedError]. Further calls return
// the same result.
func (w *Writer[T]) Close() error { return w.raw.Close() }
