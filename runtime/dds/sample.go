package dds

import (
	"context"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A Sample is a value that a reader has received, or a notice that an instance
// is no longer alive.
type Sample[T any] struct {
	// Data has only its key fields set unless the sample is Valid.
	Data T
	// Valid is false for a notice.
	Valid bool

	// State is that of the instance as the sample is read or taken, or that
	// which a notice announces.
	State       InstanceState
	SampleState SampleState
	ViewState   ViewState
	Instance    Instance
	// Generation is how often the instance had come back to life by this sample.
	Generation int

	Writer rtps.GUID
	// Seq is 0 for the notice that a writer is gone.
	Seq rtps.SequenceNumber
	// SourceTime is by the writer's clock, and zero if the writer sent none.
	SourceTime    time.Time
	ReceptionTime time.Time

	trace context.Context
}

// Context returns a context that continues the sample's trace, if it has one.
// Pass it to [Writer.Write] to make what follows from the sample part of that trace.
func (s Sample[T]) Context() context.Context {
	if s.trace == nil {
		return context.Background()
	}
	return s.trace
}

// An InstanceState says whether the thing that a key identifies still exists.
type InstanceState uint8

// The states of an instance.
const (
	Alive     InstanceState = iota
	Disposed                // a writer has said that it no longer exists
	NoWriters               // its writers are gone, or have given it up
)

func (s InstanceState) String() string { return nameOf(s, "alive", "disposed", "no writers") }

// A SampleState says whether [Reader.Read] has returned a sample before.
type SampleState uint8

// The states of a sample.
const (
	Unread SampleState = iota
	AlreadyRead
)

func (s SampleState) String() string { return nameOf(s, "unread", "already read") }

// A ViewState says whether an earlier read or take has returned a sample of the
// instance, since that last came to life.
type ViewState uint8

// The view states.
const (
	NewInstance ViewState = iota
	SeenInstance
)

func (s ViewState) String() string { return nameOf(s, "new", "seen") }

func nameOf[K ~uint8](kind K, names ...string) string {
	if int(kind) >= len(names) {
		return "unknown"
	}
	return names[kind]
}

// A Selector narrows a read or take. It is an [Instance], an [InstanceState], a
// [SampleState] or a [ViewState]. A sample must fit one selector of each of the
// kinds that are given.
type Selector interface {
	narrow(history.Query) history.Query
}

func (i Instance) narrow(q history.Query) history.Query {
	q.Instances = append(q.Instances, wire.KeyHash(i))
	return q
}

func (s InstanceState) narrow(q history.Query) history.Query {
	q.States |= maskOf(s)
	return q
}

func (s SampleState) narrow(q history.Query) history.Query {
	q.Read |= maskOf(s)
	return q
}

func (s ViewState) narrow(q history.Query) history.Query {
	q.Viewed |= maskOf(s)
	return q
}

// maskOf gives an unknown state a bit that selects nothing.
func maskOf[K ~uint8](state K) uint8 { return 1 << min(state, 7) }

func queryOf(selectors []Selector) (q history.Query) {
	for _, s := range selectors {
		if s != nil {
			q = s.narrow(q)
		}
	}
	return q
}
