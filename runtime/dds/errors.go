package dds

import (
	"fmt"

	"github.com/gyredds/gyre/runtime/internal/engine"
)

// Errors to test for with [errors.Is]. Package qos has those of policies.
var (
	// ErrClosed says that the entity, or one that contains it, has been closed.
	ErrClosed = engine.ErrClosed
	// ErrNotEnabled says that a writer or reader was created under
	// AutoEnable(false), and its Enable method has yet to be called.
	ErrNotEnabled = engine.ErrNotEnabled
	// ErrTimeout says that a write found no room within its MaxBlockingTime.
	// The message names the reader that lags. The sample was not written.
	ErrTimeout = engine.ErrTimeout
	// ErrTooLarge says that a sample exceeds Internal/MaxSampleSize.
	ErrTooLarge = engine.ErrTooLarge
	// ErrTooManyInstances says that a writer is at its MaxInstances.
	ErrTooManyInstances = engine.ErrTooManyInstances
)

// An UnacknowledgedError says that a writer was closed before its reliable
// readers had confirmed everything. They may have the samples all the same.
//
// Its fields are Topic, Writer and Readers, a list of [Unacknowledged].
type UnacknowledgedError = engine.UnacknowledgedError

// Unacknowledged is the samples, from First to Last, that a Reader has not confirmed.
type Unacknowledged = engine.Unacknowledged

// failure says what was being done to a topic, unless err is nil.
func failure(doing, topic string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %q: %w", doing, topic, err)
}
