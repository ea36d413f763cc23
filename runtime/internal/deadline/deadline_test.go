package deadline_test

import (
	"math"
	"testing"
	"time"

	"github.com/gyredds/gyre/runtime/internal/deadline"
)

func TestTheZeroTimeIsNoDeadline(t *testing.T) {
	none, early, late := time.Time{}, time.Unix(1, 0), time.Unix(2, 0)
	for _, c := range []struct {
		a, b, earliest time.Time
		due            bool // a, when it is b
	}{
		{none, none, none, false},
		{none, late, late, false},
		{early, none, early, false},
		{early, early, early, true},
		{early, late, early, true},
		{late, early, early, false},
	} {
		if got := deadline.Earliest(c.a, c.b); !got.Equal(c.earliest) {
			t.Errorf("Earliest(%v, %v) = %v", c.a, c.b, got)
		}
		if got := deadline.Due(c.a, c.b); got != c.due {
			t.Errorf("Due(%v, %v) = %t", c.a, c.b, got)
		}
	}
}

func TestBackoffStopsAtItsCeiling(t *testing.T) {
	for _, c := range []struct {
		interval      time.Duration
		doublings     int
		ceiling, want time.Duration
	}{
		{3, 0, 25, 3},
		{3, 3, 25, 24},
		{3, 4, 25, 25},
		{30, 0, 25, 25},
		{time.Second, 40, math.MaxInt64, math.MaxInt64},
		{time.Second, 1000, time.Minute, time.Minute},
	} {
		if got := deadline.Backoff(c.interval, c.doublings, c.ceiling); got != c.want {
			t.Errorf("Backoff(%v, %d, %v) = %v, want %v", c.interval, c.doublings, c.ceiling, got, c.want)
		}
	}
}
