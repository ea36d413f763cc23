package qos

import "slices"

// SharedOwnership gives readers the samples of every writer. It is the default.
func SharedOwnership() Policy {
	return policy("SharedOwnership", onData, func(s *Set) { s.Ownership = OwnershipShared })
}

// ExclusiveOwnership gives readers, for each instance, only the samples of its
// strongest writer. That writer yields when it unregisters the instance, loses
// its liveliness or misses the reader's [Deadline].
func ExclusiveOwnership() Policy {
	return policy("ExclusiveOwnership", onData, func(s *Set) { s.Ownership = OwnershipExclusive })
}

// OwnershipStrength ranks a writer under [ExclusiveOwnership]. Of two that are
// equal, the one with the lower GUID wins. The default is 0.
func OwnershipStrength(strength int32) Policy {
	return policy("OwnershipStrength", onWriter, func(s *Set) { s.OwnershipStrength = strength })
}

// DestinationOrder says which of an instance's samples is the latest. Under
// [OrderBySource] a reader drops one whose source time is before that of the
// last, so that all readers end with the same. The default is [OrderByReception].
func DestinationOrder(kind DestinationOrderKind) Policy {
	return policy("DestinationOrder", onData, func(s *Set) { s.DestinationOrder = kind }).require(kind <= OrderBySource, kindFault)
}

// Presentation offers or asks for [Coherent] and [Ordered] access. With
// [ScopeGroup] they span the writers of a publisher and the readers of a
// subscriber. The default is [ScopeInstance] with neither.
func Presentation(scope AccessScope, access ...Access) Policy {
	coherent, ordered := slices.Contains(access, Coherent), slices.Contains(access, Ordered)
	known := scope <= ScopeGroup && !slices.ContainsFunc(access, func(a Access) bool { return a > Ordered })
	return policy("Presentation", onData|onGroup, func(s *Set) {
		s.AccessScope, s.CoherentAccess, s.OrderedAccess = scope, coherent, ordered
	}).require(known, kindFault)
}
