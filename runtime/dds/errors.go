package dds

import (
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// Errors to test for with [errors.Is].
var (
	// ErrClosed says that the entity, or one that contains it, has been closed.
	ErrClosed = engine.ErrClosed
	// ErrTimeout says that a write found no room within its MaxBlockingTime.
	// The message names the reader that lags. The sample was not written.
	ErrTimeout = engine.ErrTimeout
	// ErrTooLarge says that a sample exceeds Internal/MaxSampleSize.
	ErrTooLarge = engine.ErrTooLarge
)

// An UnacknowledgedError says that a writer was closed before its reliable
// readers had confirmed everything. They may have the samples all the same.
//
// Its fields are Topic, Writer and Readers, a list of [Unacknowledged].
type UnacknowledgedError = engine.UnacknowledgedError

// Unacknowledged is the samples, from First to Last, that a Reader has not confirmed.
type Unacknowledged = engine.Unacknowledged
