package telemetry

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	limitBurst     = 20_000
	limitPerSecond = 5000
	limitInterval  = time.Second / limitPerSecond
)

// A limiter is a token bucket, kept as the time at which it will be full again.
type limiter struct {
	mu      sync.Mutex
	fullAt  time.Time
	refused losses
}

func (l *limiter) allow(now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.fullAt.Before(now) {
		l.fullAt = now
	}
	if l.fullAt.Sub(now) >= limitBurst*limitInterval {
		l.refused.count.Add(1)
		return false
	}
	l.fullAt = l.fullAt.Add(limitInterval)
	return true
}

// losses counts lost spans. They are counted under the engine's locks and
// reported from elsewhere, because a logger may block.
type losses struct {
	count    atomic.Int64
	reported atomic.Bool
}

// report logs the losses so far, the first time that there are any.
func (l *losses) report(logger *slog.Logger, message string) {
	if n := l.count.Load(); n > 0 && !l.reported.Swap(true) {
		logger.Warn(message, "spans", n)
	}
}
