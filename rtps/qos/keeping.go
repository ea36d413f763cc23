package qos

import "time"

// The policies of this file say which samples are kept, and for whom.

// Reliable has lost samples repaired, and delivers a writer's samples in order.
// It is the default for writers.
func Reliable() Policy {
	return policy("Reliable", onData, func(s *Set) { s.Reliability = ReliabilityReliable })
}

// BestEffort sends each sample once. It is the default for readers.
func BestEffort() Policy {
	return policy("BestEffort", onData, func(s *Set) { s.Reliability = ReliabilityBestEffort })
}

// MaxBlockingTime bounds how long a write waits for room in the writer's
// history. The default is 100 ms.
func MaxBlockingTime(d time.Duration) Policy {
	return timed("MaxBlockingTime", onTopic|onWriter, d, func(s *Set) { s.MaxBlockingTime = d })
}

// KeepLast keeps the newest samples of each instance. An older one is dropped
// even if a reader has yet to get it. The default is KeepLast(1).
func KeepLast(depth int) Policy {
	return counted("KeepLast", onData, depth, func(s *Set) { s.History = History{Depth: depth} })
}

// KeepAll keeps every sample until it is acknowledged or taken. With
// [Reliable], a slow reader then slows its writers down.
func KeepAll() Policy {
	return policy("KeepAll", onData, func(s *Set) { s.History = History{KeepAll: true} })
}

// MaxSamples bounds the samples in a history, over all instances.
func MaxSamples(n int) Policy {
	return counted("MaxSamples", onData, n, func(s *Set) { s.MaxSamples = n })
}

// MaxInstances bounds the instances that a writer has registered, or that a
// reader knows.
func MaxInstances(n int) Policy {
	return counted("MaxInstances", onData, n, func(s *Set) { s.MaxInstances = n })
}

// MaxSamplesPerInstance bounds the samples of each instance under [KeepAll].
func MaxSamplesPerInstance(n int) Policy {
	return counted("MaxSamplesPerInstance", onData, n, func(s *Set) { s.MaxSamplesPerInstance = n })
}

// Volatile gives a reader only what is written after it matched. It is the default.
func Volatile() Policy {
	return policy("Volatile", onData, func(s *Set) { s.Durability = DurabilityVolatile })
}

// TransientLocal has a reliable writer keep its history for reliable readers
// that join later, and has such a reader ask for it.
func TransientLocal() Policy {
	return policy("TransientLocal", onData, func(s *Set) { s.Durability = DurabilityTransientLocal })
}

// Transient offers or asks for data that outlives its writer. That takes a
// durability service; the writer itself behaves as a [TransientLocal] one.
func Transient() Policy {
	return policy("Transient", onData, func(s *Set) { s.Durability = DurabilityTransient })
}

// Persistent is like [Transient], for data that also outlives the service.
func Persistent() Policy {
	return policy("Persistent", onData, func(s *Set) { s.Durability = DurabilityPersistent })
}

// DurableKeepLast sets the history of the DurabilityService policy: what a
// transient-local writer keeps of each instance for readers that join later.
// Without it, they get what the writer's own history keeps.
func DurableKeepLast(depth int) Policy {
	return counted("DurableKeepLast", onTopic|onWriter, depth, func(s *Set) { s.DurableHistory = &History{Depth: depth} })
}

// DurableKeepAll is like [DurableKeepLast], and keeps every sample.
func DurableKeepAll() Policy {
	return policy("DurableKeepAll", onTopic|onWriter, func(s *Set) { s.DurableHistory = &History{KeepAll: true} })
}

// DurableLimits bounds what is kept for readers that join later. A sample that
// would pass a limit goes only to the readers that there are.
func DurableLimits(l Limits) Policy {
	valid := func(n int) bool { return n == 0 || isCount(n) }
	return policy("DurableLimits", onTopic|onWriter, func(s *Set) { s.DurableLimits = l }).
		require(valid(l.MaxSamples) && valid(l.MaxInstances) && valid(l.MaxSamplesPerInstance), countFault+", or 0 for none")
}

// DurableCleanupDelay is how long readers that join later still learn of an
// instance that the writer has unregistered. The default is 0.
func DurableCleanupDelay(d time.Duration) Policy {
	return timed("DurableCleanupDelay", onTopic|onWriter, d, func(s *Set) { s.DurableCleanupDelay = d })
}

// AutoDispose says when a writer disposes its instances unasked. The default is
// [DisposeOnUnregister].
func AutoDispose(when Disposal) Policy {
	return policy("AutoDispose", onTopic|onWriter, func(s *Set) { s.AutoDispose = when }).require(when <= DisposeOnClose, kindFault)
}

// AutoPurgeNoWriters has a reader drop what it holds of an instance that has had
// no writer for this long. The default is [Infinite].
func AutoPurgeNoWriters(d time.Duration) Policy {
	return timed("AutoPurgeNoWriters", onTopic|onReader, d, func(s *Set) { s.AutoPurgeNoWriters = d })
}

// AutoPurgeDisposed is like [AutoPurgeNoWriters], for a disposed instance.
func AutoPurgeDisposed(d time.Duration) Policy {
	return timed("AutoPurgeDisposed", onTopic|onReader, d, func(s *Set) { s.AutoPurgeDisposed = d })
}
