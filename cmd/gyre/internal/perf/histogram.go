package perf

import (
	"math"
	"math/bits"
	"time"
)

// precision is how many bits after the leading one tell buckets apart.
const precision = 7

// A histogram counts any number of durations in a fixed space. Each doubling has
// 128 buckets, so a quantile is off by less than 0.4 %.
type histogram struct {
	count   uint64
	buckets [(64 - precision) << precision]uint64
}

func (h *histogram) add(d time.Duration) {
	ns := uint64(max(d, 0))
	shift := max(bits.Len64(ns)-1-precision, 0)
	h.buckets[shift<<precision+int(ns>>shift)]++
	h.count++
}

// quantile returns the least duration that the share q of all are within, or 0
// if there are none.
func (h *histogram) quantile(q float64) time.Duration {
	rank := max(1, uint64(math.Ceil(q*float64(h.count))))
	var seen uint64
	for i := range h.buckets {
		if seen += h.buckets[i]; seen >= rank {
			shift := max(i>>precision-1, 0)
			lowest := time.Duration(i-shift<<precision) << shift
			return lowest + time.Duration(1)<<shift/2
		}
	}
	return 0
}
