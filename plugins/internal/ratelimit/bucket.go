package ratelimit

import (
	"math"
	"time"
)

// A limit is a token bucket's rate a second and its size. The zero limit is none.
//
// A sample goes as soon as one token is left, and takes all that it costs, so
// the bucket may run into debt. Waiting for the whole cost would never pass a
// sample larger than the burst, and would let small samples starve large ones.
type limit struct{ rate, burst float64 }

// wait returns the seconds until a token is left.
func (l limit) wait(spent float64) float64 {
	if l.rate == 0 || spent <= l.burst-1 {
		return 0
	}
	return (spent - (l.burst - 1)) / l.rate
}

// refill returns what is still spent after some seconds.
func (l limit) refill(spent, seconds float64) float64 {
	if l.rate == 0 {
		return 0
	}
	return max(0, spent-seconds*l.rate)
}

type limits struct{ samples, bytes limit }

// A bucket holds the tokens that were spent when its last sample went. That
// time, like the others here, counts from Open, and may lie in the future.
// The zero bucket is full.
type bucket struct {
	at             time.Duration
	samples, bytes float64
}

// reserve returns when a sample may go, and charges it to the bucket. If that
// would be after latest, it charges nothing.
func (l *limits) reserve(b *bucket, size int, earliest, latest time.Duration) (at time.Duration, ok bool) {
	// In floating point, because a low rate can overflow a Duration.
	wait := math.Round(max(l.samples.wait(b.samples), l.bytes.wait(b.bytes)) * float64(time.Second))
	if wait > float64(latest-b.at) {
		return 0, false
	}
	at = max(earliest, b.at+time.Duration(wait))
	b.samples, b.bytes = l.spentAt(b, at)
	b.at, b.samples, b.bytes = at, b.samples+1, b.bytes+float64(size)
	return at, true
}

func (l *limits) spentAt(b *bucket, at time.Duration) (samples, bytes float64) {
	seconds := float64(at-b.at) / float64(time.Second)
	return l.samples.refill(b.samples, seconds), l.bytes.refill(b.bytes, seconds)
}

// isFull reports whether a new bucket would do as well as b.
func (l *limits) isFull(b *bucket, now time.Duration) bool {
	samples, bytes := l.spentAt(b, now)
	return now >= b.at && samples == 0 && bytes == 0
}
