package perf

import (
	"context"
	"time"
)

// An alarm is a deadline that can be put off for nothing, where a context for
// each ping would cost a timer and several allocations. The price is that ctx
// may end at an earlier deadline; due tells.
type alarm struct {
	parent   context.Context
	ctx      context.Context
	cancel   context.CancelFunc
	deadline time.Time
}

// set moves the deadline later.
func (a *alarm) set(deadline time.Time) {
	a.deadline = deadline
	if a.ctx == nil {
		a.arm()
	}
}

// due reports whether the deadline has passed, and renews ctx if it has not.
func (a *alarm) due() bool {
	if time.Until(a.deadline) <= 0 {
		return true
	}
	a.arm()
	return false
}

func (a *alarm) arm() {
	a.stop()
	a.ctx, a.cancel = context.WithDeadline(a.parent, a.deadline)
}

func (a *alarm) stop() {
	if a.cancel != nil {
		a.cancel()
	}
}
