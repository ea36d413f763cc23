package nic

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// pollInterval is how often interfaces are looked at where the system reports
// no changes, and how soon a failure to follow one is retried.
const pollInterval = time.Second

// Watch signals whenever the interfaces may have changed, until ctx ends.
// Changes are noticed from the moment it returns.
func Watch(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{} {
	return watch(ctx, goroutines)
}

// Poll is what [Watch] does where the system reports no changes.
func Poll(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{} {
	changes := make(chan struct{}, 1)
	goroutines.Go(func() { poll(ctx, changes) })
	return changes
}

func poll(ctx context.Context, changes chan<- struct{}) {
	for tick := time.Tick(pollInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			signal(changes)
		}
	}
}

func signal(changes chan<- struct{}) {
	select {
	case changes <- struct{}{}:
	default: // one is pending
	}
}

// Follow calls refresh after each change, and again while it fails, until ctx ends.
func Follow(ctx context.Context, changes <-chan struct{}, log *slog.Logger, refresh func() error) {
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-changes:
		case <-retry:
		}
		err := refresh()
		if err == nil {
			retry = nil
			continue
		}
		if retry == nil {
			log.Warn("cannot follow a change of the network, and will keep trying", "error", err)
		}
		retry = time.After(pollInterval)
	}
}
