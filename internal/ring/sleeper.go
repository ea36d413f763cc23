package ring

import (
	"sync"
	"sync/atomic"
	"time"
)

const forever time.Duration = -1

// A sleeper is one end of a ring, as it waits for the other.
type sleeper struct {
	futex           *word
	asleep, stopped atomic.Bool
	stopping        sync.Once
}

// sleep waits for the other end to move its position from seen, and may return
// early. That end stores its position and then loads the futex, so one of the
// two sees the other's store.
func (s *sleeper) sleep(position *word, seen uint32, timeout time.Duration) {
	s.asleep.Store(true)
	s.futex.Store(1)
	if position.Load() == seen && !s.stopped.Load() {
		futexWait(&s.futex.Uint32, 1, timeout)
	}
	s.futex.Store(0)
	s.asleep.Store(false)
}

func wake(futex *word) {
	if futex.Load() != 0 && futex.Swap(0) != 0 {
		futexWake(&futex.Uint32)
	}
}

// Stop ends this end's waiting, now and from now on. The other is not told.
func (s *sleeper) Stop() {
	s.stopping.Do(func() {
		s.stopped.Store(true)
		// One wake-up could be lost, as the other end can write to the futex.
		for s.asleep.Load() {
			s.futex.Store(0)
			futexWake(&s.futex.Uint32)
			time.Sleep(50 * time.Microsecond)
		}
	})
}
