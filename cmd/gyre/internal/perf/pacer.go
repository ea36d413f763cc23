package perf

import (
	"context"
	"time"
)

// A pacer spreads samples at a rate. Its schedule is fixed from the start, so
// timers that fire late do not lower the rate.
type pacer struct {
	start time.Time
	rate  float64 // per second; 0 for no limit
}

func newPacer(rate float64) pacer { return pacer{start: time.Now(), rate: rate} }

// delay returns how long it is until the sample with that index is due.
func (p pacer) delay(index uint64) time.Duration {
	if p.rate == 0 {
		return 0
	}
	const never = 1 << 62
	due := min(float64(index)/p.rate*float64(time.Second), never)
	return time.Duration(due) - time.Since(p.start)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
