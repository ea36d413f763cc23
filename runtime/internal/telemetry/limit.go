package telemetry

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/event"
)

// The limit on what peers can cause at will.
const (
	limitBurst     = 20_000
	limitPerSecond = 5000
)

// limits has one for each kind of span that peers or the network decide the number
// of, so that a flood of one kind hides no other.
type limits struct {
	samples, repairs, discovery limiter
	trouble                     [event.Troubles]limiter
}

// A limiter is a token bucket, kept as the time at which it will be full again.
type limiter struct {
	mu      sync.Mutex
	fullAt  time.Time
	skipped int // since the last that was allowed
	refused losses
}

func (l *limiter) allow(now time.Time) bool {
	_, ok := l.take(now, limitPerSecond, limitBurst)
	return ok
}

// take also returns how many it has refused since it last allowed one.
func (l *limiter) take(now time.Time, perSecond, burst int) (skipped int, ok bool) {
	interval := time.Second / time.Duration(perSecond)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.fullAt.Before(now) {
		l.fullAt = now
	}
	if l.fullAt.Sub(now) >= time.Duration(burst)*interval {
		l.skipped++
		l.refused.count.Add(1)
		return 0, false
	}
	l.fullAt, skipped, l.skipped = l.fullAt.Add(interval), l.skipped, 0
	return skipped, true
}

// losses counts lost spans. They are counted under the engine's locks and
// reported from elsewhere, because a logger may block.
type losses struct {
	count    atomic.Int64
	reported atomic.Bool
}

// first returns the losses so far, the first time that there are any.
func (l *losses) first() (n int64, ok bool) {
	n = l.count.Load()
	return n, n > 0 && !l.reported.Swap(true)
}

func (l *losses) report(logger *slog.Logger, message string) {
	if n, ok := l.first(); ok {
		logger.Warn(message, "spans", n)
	}
}

func (t *Telemetry) reportLimits() {
	if t.tracer == nil {
		return
	}
	t.steps.dropped.report(t.logger, "telemetry: spans left out: they come faster than they can be recorded, so lower the sample ratio")
	t.limits.repairs.refused.report(t.logger, "telemetry: spans left out: traced samples are repaired faster than the limit")
	t.limits.samples.refused.report(t.logger, "telemetry: spans left out: peers cause traced samples faster than the limit")
	t.limits.discovery.refused.report(t.logger, "telemetry: spans left out: discovery is busier than the limit")
	for kind := range event.Troubles {
		// A writer at full speed is throttled all the time, so this is no warning.
		if n, ok := t.limits.trouble[kind].refused.first(); ok {
			t.logger.Info("telemetry: traces left out: there is more trouble than Telemetry/TroubleRate", "trouble", kind.String(), "traces", n)
		}
	}
}
