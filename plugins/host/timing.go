package host

import (
	"context"
	"fmt"
	"time"
)

const (
	startTimeout = 10 * time.Second // from the launch to the end of Open
	callTimeout  = 5 * time.Second
	stopTimeout  = 3 * time.Second
)

// within bounds ctx, and gives the limit as the cause.
//
// The limit passes in steps, each of which starts once the host has seen the last
// one end. So however long the host is suspended or starved, that costs the plugin
// one step. For the same reason the plugin is not told of a deadline.
func within(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	const steps = 16
	ctx, cancel := context.WithCancelCause(ctx)
	first := time.AfterFunc(limit/steps, func() {
		for range steps - 1 {
			if !sleep(ctx, limit/steps) {
				return
			}
		}
		cancel(fmt.Errorf("%w after %s", context.DeadlineExceeded, limit))
	})
	return ctx, func() {
		first.Stop()
		cancel(nil)
	}
}

// hasEnded allows for gRPC noticing a deadline before the context does.
func hasEnded(ctx context.Context) bool {
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		<-ctx.Done()
	}
	return ctx.Err() != nil
}

// sleep reports whether ctx outlasts the pause.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
	return ctx.Err() == nil
}

const (
	minPause = 100 * time.Millisecond
	maxPause = 10 * time.Second
	// A run is short if it lasts less than maxPause. So many in a row are forgiven.
	forgivenRuns = 50
)

// A backoff says how long to wait before a restart. A plugin that has been killed
// is wanted back soon, even again and again. One that cannot start, or never
// stays up, must not keep the machine busy.
type backoff struct {
	shortRuns, failedStarts int // in a row
}

func (b *backoff) afterRun(length time.Duration) time.Duration {
	b.failedStarts = 0
	if length >= maxPause {
		b.shortRuns = 0
	}
	if b.shortRuns++; b.shortRuns == 1 {
		return 0
	}
	return doubled(b.shortRuns - forgivenRuns)
}

func (b *backoff) afterFailedStart() time.Duration {
	b.failedStarts++
	return doubled(b.failedStarts - 1)
}

func doubled(times int) time.Duration {
	return min(minPause<<min(max(times, 0), 10), maxPause)
}
