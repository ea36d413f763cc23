package dds

import (
	"context"
	"time"

	"github.com/gyredds/gyre/rtps"
)

// A Sample is a value that a reader has received, or a notice that an instance
// is no longer alive.
type Sample[T any] struct {
	// Data has only its key fields set unless the sample is Valid.
	Data T
	// Valid is false for a notice.
	Valid bool
	// State is what the sample made of its instance.
	State InstanceState

	Writer rtps.GUID
	// Seq is 0 for the notice that a writer is gone.
	Seq rtps.SequenceNumber
	// SourceTime is by the writer's clock, and zero if the writer sent none.
	SourceTime time.Time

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

func (s InstanceState) String() string {
	switch s {
	case Alive:
		return "alive"
	case Disposed:
		return "disposed"
	case NoWriters:
		return "no writers"
	default:
		return "unknown"
	}
}
