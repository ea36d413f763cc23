// Package ratelimit is a QoS policy that holds writers to a rate in samples and bytes.
package ratelimit

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gyredds/gyre/plugins/policy"
)

const (
	maxBuckets    = 1 << 16
	sweepInterval = time.Second
	warnInterval  = 10 * time.Second
)

// Policy is the ratelimit policy.
type Policy struct{}

// Open implements [policy.Policy].
func (Policy) Open(_ context.Context, s policy.Settings) (policy.Hooks, error) {
	settings, err := params(s.Params).settings()
	if err != nil {
		return policy.Hooks{}, err
	}
	return policy.Hooks{Admit: newLimiter(settings, s.Logger).admit}, nil
}

// Close implements [policy.Policy].
func (Policy) Close() error { return nil }

type limiter struct {
	settings
	opened                time.Time
	logger                *slog.Logger
	warnLate, warnCrowded rate.Sometimes

	mu      sync.Mutex
	buckets map[owner]*bucket
	// overflow is shared by those that find no room. Evicting a bucket instead
	// would forgive its debt.
	overflow bucket
	swept    time.Duration
}

// An owner is what has a bucket. Its scope decides which fields are set.
type owner struct {
	topic string
	id    [16]byte
}

func newLimiter(s settings, logger *slog.Logger) *limiter {
	return &limiter{
		settings: s, opened: time.Now(), logger: logger, buckets: make(map[owner]*bucket),
		warnLate: rate.Sometimes{Interval: warnInterval}, warnCrowded: rate.Sometimes{Interval: warnInterval},
	}
}

func (l *limiter) admit(_ context.Context, writer policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) error {
	dropped, crowded := l.judge(writer, samples, verdicts)
	if dropped > 0 && l.maxDelay > 0 {
		l.warnLate.Do(func() {
			l.logger.Warn("dropped samples that would wait longer than MaxDelay", "topic", writer.Topic, "samples", dropped, "max_delay", l.maxDelay)
		})
	}
	if crowded {
		l.warnCrowded.Do(func() {
			l.logger.Warn("too many limits are in use, so further ones share a bucket", "topic", writer.Topic, "per", string(l.scope), "most", maxBuckets)
		})
	}
	return nil
}

func (l *limiter) judge(writer policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) (dropped int, crowded bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Since(l.opened)
	l.sweep(now)

	// A sample is charged when it really goes, which is not before those ahead of
	// it. Otherwise one instance's samples would bunch up behind another's.
	earliest := now
	var b *bucket
	for i := range samples {
		sample := &samples[i]
		if i == 0 || l.scope == perInstance && sample.Instance != samples[i-1].Instance {
			b = l.bucketOf(l.scope.owner(writer, sample))
			crowded = crowded || b == &l.overflow
		}
		switch at, ok := l.reserve(b, sample.Size, earliest, now+l.maxDelay); {
		case ok:
			verdicts[i], earliest = policy.Verdict{Delay: at - now}, at
		case l.lossless:
			verdicts[i] = policy.Verdict{Again: true, Delay: l.maxDelay}
			return dropped, crowded
		default:
			verdicts[i] = policy.Verdict{Drop: true}
			dropped++
		}
	}
	return dropped, crowded
}

func (s scope) owner(writer policy.Writer, sample *policy.Sample) owner {
	switch s {
	case perWriter:
		return owner{id: writer.GUID.Bytes()}
	case perTopic:
		return owner{topic: writer.Topic}
	case perInstance:
		return owner{writer.Topic, sample.Instance}
	default:
		return owner{}
	}
}

func (l *limiter) bucketOf(o owner) *bucket {
	if b, known := l.buckets[o]; known {
		return b
	}
	if len(l.buckets) == maxBuckets {
		return &l.overflow
	}
	b := new(bucket)
	l.buckets[o] = b
	return b
}

func (l *limiter) sweep(now time.Duration) {
	if now-l.swept >= sweepInterval {
		l.swept = now
		maps.DeleteFunc(l.buckets, func(_ owner, b *bucket) bool { return l.isFull(b, now) })
	}
}
