package qos

import "time"

// Deadline has a writer promise, and a reader expect, a sample of each instance
// at least this often. A miss shows in their status. The default is [Infinite].
func Deadline(period time.Duration) Policy {
	return periodic("Deadline", onData, period, func(s *Set) { s.Deadline = period })
}

// LatencyBudget lets a writer spend half of this time, and at most a second,
// on gathering samples into batches. A reader matches only writers whose budget
// is no larger than its own. The default is 0.
func LatencyBudget(d time.Duration) Policy {
	return timed("LatencyBudget", onData, d, func(s *Set) { s.LatencyBudget = d })
}

// Batched lets a writer hold samples back for about a millisecond, or until it
// is flushed, so as to send many in each datagram and system call.
func Batched() Policy {
	return policy("Batched", onTopic|onWriter, func(s *Set) { s.Batched = true })
}

// Unbatched has each sample sent at once, unless the writer has a [LatencyBudget].
// It is the default.
func Unbatched() Policy {
	return policy("Unbatched", onTopic|onWriter, func(s *Set) { s.Batched = false })
}

// TransportPriority is the DSCP and ECN byte of a writer's IP packets: 184 asks
// for expedited forwarding. The default is 0.
func TransportPriority(trafficClass uint8) Policy {
	return policy("TransportPriority", onTopic|onWriter, func(s *Set) { s.TransportPriority = int32(trafficClass) })
}

// Lifespan has a writer's samples expire this long after their source time,
// wherever they are by then. The default is [Infinite].
func Lifespan(d time.Duration) Policy {
	return periodic("Lifespan", onTopic|onWriter, d, func(s *Set) { s.Lifespan = d })
}

// TimeBasedFilter gives a reader at most one sample of each instance in this
// time. A reliable reader gets the latest that was left out once the time is up.
// A coherent set always passes whole. The default is 0.
func TimeBasedFilter(separation time.Duration) Policy {
	return timed("TimeBasedFilter", onTopic|onReader, separation, func(s *Set) { s.TimeBasedFilter = separation })
}

// Liveliness says how a writer shows that it is alive, and how long it may fail
// to. The default is [LivelinessAutomatic] with an [Infinite] lease.
func Liveliness(kind LivelinessKind, lease time.Duration) Policy {
	return periodic("Liveliness", onData, lease, func(s *Set) { s.Liveliness, s.LivelinessLease = kind, lease }).
		require(kind <= LivelinessManualByTopic, kindFault)
}
