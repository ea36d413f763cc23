// Package deadline does the arithmetic by which a protocol core's timers become
// one next deadline. The zero time stands for no deadline.
package deadline

import (
	"math"
	"time"
)

// Earliest returns the earlier of two deadlines.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// After returns the deadline that follows start by d. The largest d is infinite,
// and so gives none.
func After(start time.Time, d time.Duration) time.Time {
	if d == math.MaxInt64 {
		return time.Time{}
	}
	return start.Add(d)
}

// Due reports whether a deadline has come.
func Due(deadline, now time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }

// Backoff doubles an interval the given number of times, up to a ceiling.
func Backoff(interval time.Duration, doublings int, ceiling time.Duration) time.Duration {
	if doublings >= 63 || interval > ceiling>>doublings {
		return ceiling
	}
	return interval << doublings
}
