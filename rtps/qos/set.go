// Package qos holds the quality-of-service policies of DDS, and the rules by
// which a writer's offer meets a reader's request.
//
// Applications pass [Policy] values when they create an entity, or to its SetQoS
// method. Policies given to a topic, publisher or subscriber are inherited by its
// writers and readers, which may override them. docs/qos.md has a table of all.
//
// Clause numbers refer to DDS 1.4.
package qos

import (
	"math"
	"slices"
	"time"
)

// Infinite is the duration that never passes.
const Infinite time.Duration = math.MaxInt64

// A Set is the whole QoS of an entity, local or remote. Each field is explained
// at the function that returns its [Policy].
type Set struct {
	Reliability     ReliabilityKind
	MaxBlockingTime time.Duration
	Durability      DurabilityKind
	History         History
	Limits

	// The DurabilityService policy. Without a DurableHistory, History applies.
	DurableHistory      *History
	DurableLimits       Limits
	DurableCleanupDelay time.Duration

	Deadline        time.Duration
	LatencyBudget   time.Duration
	Lifespan        time.Duration
	TimeBasedFilter time.Duration
	Liveliness      LivelinessKind
	LivelinessLease time.Duration

	Ownership         OwnershipKind
	OwnershipStrength int32
	DestinationOrder  DestinationOrderKind
	AccessScope       AccessScope
	CoherentAccess    bool
	OrderedAccess     bool

	Partitions        []string
	TransportPriority int32
	// Representations lists what a reader accepts. A writer uses the first.
	Representations []Representation

	UserData, TopicData, GroupData []byte

	// The rest is local, and never shows in discovery.
	AutoDispose        Disposal
	AutoPurgeNoWriters time.Duration
	AutoPurgeDisposed  time.Duration
	AutoEnable         bool
	Batched            bool
}

// Clone returns a copy that shares no memory with s.
func (s *Set) Clone() Set {
	c := *s
	if s.DurableHistory != nil {
		c.DurableHistory = new(*s.DurableHistory)
	}
	c.Partitions, c.Representations = slices.Clone(s.Partitions), slices.Clone(s.Representations)
	c.UserData, c.TopicData, c.GroupData = slices.Clone(s.UserData), slices.Clone(s.TopicData), slices.Clone(s.GroupData)
	return c
}

// History says how many samples of each instance are kept (2.2.3.18).
type History struct {
	KeepAll bool
	Depth   int // unless KeepAll
}

// Limits bounds a history (2.2.3.19). A field is 0 where there is no limit.
type Limits struct {
	MaxSamples, MaxInstances, MaxSamplesPerInstance int
}
