package reliability

import "time"

const (
	// unmeasuredTimeout stands in for the timeout until there is a measurement.
	unmeasuredTimeout = 50 * time.Millisecond
	// minTimeout keeps a peer that is merely descheduled from being probed.
	minTimeout = 500 * time.Microsecond
)

// roundTrip estimates the round-trip time to a peer, as RFC 6298 does.
type roundTrip struct {
	measured    bool
	provisional bool // only doubtful samples so far
	smoothed    time.Duration
	variation   time.Duration
	least       time.Duration
}

func (r *roundTrip) observe(sample time.Duration) {
	if !r.measured || r.provisional {
		*r = roundTrip{measured: true, smoothed: sample, variation: sample / 2, least: sample}
		return
	}
	r.blend(sample)
}

// observeDoubtful takes a sample that may include the wait for a repeated
// question. Ignoring those would never learn of a path that has become slower
// than the timeout, and trusting them would let loss inflate the estimate.
func (r *roundTrip) observeDoubtful(sample time.Duration) {
	if !r.measured {
		r.observe(sample)
		r.provisional = true
		return
	}
	r.blend(min(sample, r.smoothed+max(r.smoothed/2, minTimeout/2)))
}

func (r *roundTrip) blend(sample time.Duration) {
	r.least = min(r.least, sample)
	r.variation += ((r.smoothed - sample).Abs() - r.variation) / 4
	r.smoothed += (sample - r.smoothed) / 8
}

// timeout returns how long to wait for an answer before asking again.
func (r *roundTrip) timeout() time.Duration {
	if !r.measured {
		return unmeasuredTimeout
	}
	return max(r.smoothed+max(r.smoothed, 2*r.variation), minTimeout)
}

// soonest returns the earliest that an answer is likely to come.
func (r *roundTrip) soonest() time.Duration {
	if !r.measured {
		return unmeasuredTimeout
	}
	return max(r.least, r.smoothed-2*r.variation)
}
