//go:build !linux

package ring

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

var errNotLinux = fmt.Errorf("%w: shared memory needs Linux", errors.ErrUnsupported)

// Create fails with [errors.ErrUnsupported].
func Create(int) (*Memory, Offer, error) { return nil, Offer{}, errNotLinux }

// Attach fails with [errors.ErrUnsupported].
func Attach(Offer, int) (*Memory, error) { return nil, errNotLinux }

func unmap([]byte) {}

// Without futexes, a ring within one process still works by polling.
func futexWait(*atomic.Uint32, uint32, time.Duration) { time.Sleep(time.Millisecond) }

func futexWake(*atomic.Uint32) {}
