package dds

import (
	"context"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// A Reader receives values of T. They wait in its history, in the order of each
// writer, until they are taken.
//
// A history holds at most 256 MiB. While it is full, reliable writers wait and
// best-effort samples are dropped. A sample that does not decode as a T is
// dropped too. The log tells of both.
type Reader[T any] struct {
	endpoint
	runtime *Runtime
	raw     *engine.Reader
	format  format[T]
	source  *FilteredTopic[T] // nil for a built-in topic
}

// NewReader creates a reader and announces it. Its policies override the topic's.
func (t *Topic[T]) NewReader(policies ...qos.Policy) (*Reader[T], error) {
	return t.NewReaderIn(nil, policies...)
}

// NewReaderIn is like [Topic.NewReader] for a reader of a subscriber, whose
// policies come between the topic's and the reader's own.
func (t *Topic[T]) NewReaderIn(s *Subscriber, policies ...qos.Policy) (*Reader[T], error) {
	return (&FilteredTopic[T]{topic: t}).NewReaderIn(s, policies...)
}

// NewReader is like [Topic.NewReader], for the samples that pass the filter.
func (f *FilteredTopic[T]) NewReader(policies ...qos.Policy) (*Reader[T], error) {
	return f.NewReaderIn(nil, policies...)
}

// NewReaderIn is like [Topic.NewReaderIn], for the samples that pass the filter.
func (f *FilteredTopic[T]) NewReaderIn(s *Subscriber, policies ...qos.Policy) (*Reader[T], error) {
	t := f.topic
	r := &Reader[T]{
		endpoint: endpoint{kind: qos.ReaderEntity, topicName: t.Name(), topic: &t.parent},
		runtime:  t.participant.runtime, format: newKeys(t.codec), source: f,
	}
	var group *engine.Subscriber
	if s != nil {
		r.group, group = &s.parent, s.raw
	}
	err := r.open(t.participant, policies, func(set qos.Set) (_ endpointCore, err error) {
		if len(set.Representations) == 0 {
			set.Representations = []qos.Representation{qos.XCDR1, qos.XCDR2}
		}
		if r.raw, err = t.participant.raw.NewReader(t.raw, set, group, f.forReader()); err == nil {
			r.self = r
		}
		return r.raw, err
	})
	if err != nil {
		return nil, failure("new reader of", t.Name(), err)
	}
	return r, nil
}

// Writers returns the matched writers.
func (r *Reader[T]) Writers() []rtps.GUID { return r.raw.Writers() }

// WaitForWriters waits until at least n writers are matched.
func (r *Reader[T]) WaitForWriters(ctx context.Context, n int) error {
	return r.raw.WaitForWriters(ctx, n)
}

// WaitForHistory waits until a reader that is not volatile has all that its
// matched writers kept from before the match. It does not wait for a match; see
// [Reader.WaitForWriters]. It fails for a best-effort reader, which gets no history.
func (r *Reader[T]) WaitForHistory(ctx context.Context) error { return r.raw.WaitForHistory(ctx) }

// Close withdraws the reader, and drops what has not been taken.
func (r *Reader[T]) Close() error { return r.endpoint.Close() }

func (r *Reader[T]) isReader() {}
