package perf

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestQuantilesAreCloseToExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Int64Min(0), 1, 200).Draw(t, "nanoseconds")
		var h histogram
		for _, ns := range values {
			h.add(time.Duration(ns))
		}
		slices.Sort(values)
		for _, q := range []float64{0.5, 0.99, 1} {
			want := float64(values[int(math.Ceil(q*float64(len(values))))-1])
			if got := float64(h.quantile(q)); math.Abs(got-want) > 0.004*want {
				t.Fatalf("quantile %v is %v, want %v", q, got, want)
			}
		}
	})
}
