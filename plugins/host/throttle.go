package host

import (
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A throttle limits what a plugin may say, and logs once a second how much it has
// left out.
type throttle struct {
	log     *slog.Logger
	unit    string
	limiter *rate.Limiter

	mu      sync.Mutex
	leftOut uint64
	due     *time.Timer // nil unless something is left out
}

func newThrottle(log *slog.Logger, unit string, perSecond rate.Limit, burst int) *throttle {
	return &throttle{log: log, unit: unit, limiter: rate.NewLimiter(perSecond, burst)}
}

func (t *throttle) allow() bool {
	allowed := t.limiter.Allow()
	if !allowed {
		t.leaveOut(1)
	}
	return allowed
}

func (t *throttle) leaveOut(count uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.leftOut += uint64(count); t.leftOut > 0 && t.due == nil {
		t.due = time.AfterFunc(time.Second, t.report)
	}
}

func (t *throttle) report() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.due != nil {
		t.due.Stop()
		t.log.Warn("the plugin says too much, and some is left out", slog.Uint64(t.unit, t.leftOut))
		t.leftOut, t.due = 0, nil
	}
}
