package wire

import (
	"cmp"
	"math"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
)

// unlimited is LENGTH_UNLIMITED, -1.
const unlimited = math.MaxUint32

// explicit says which policies travel even with their default value: those of
// every entity, those that readers lack, and those that only readers have.
type explicit struct{ common, offered, requested bool }

// policies adds what differs from the default. Reliability and durability always
// travel, since vendors differ on their defaults.
func (l *listBuilder) policies(s *qos.Set, always explicit) {
	l.add(pidReliability).u32(uint32(s.Reliability) + 1).duration(s.MaxBlockingTime)
	l.add(pidDurability).u32(uint32(s.Durability))
	l.add(pidHistory).history(s.History)
	if always.offered || s.DurableHistory != nil || s.DurableLimits != (qos.Limits{}) || s.DurableCleanupDelay != 0 {
		l.add(pidDurabilityService).duration(s.DurableCleanupDelay).history(*cmp.Or(s.DurableHistory, &s.History)).limits(s.DurableLimits)
	}
	if always.common || s.Limits != (qos.Limits{}) {
		l.add(pidResourceLimits).limits(s.Limits)
	}
	l.timing(s, always)
	if always.common || s.Ownership != qos.OwnershipShared {
		l.add(pidOwnership).u32(uint32(s.Ownership))
	}
	if always.offered || s.OwnershipStrength != 0 {
		l.add(pidOwnershipStrength).u32(uint32(s.OwnershipStrength))
	}
	if always.common || s.DestinationOrder != qos.OrderByReception {
		l.add(pidDestinationOrder).u32(uint32(s.DestinationOrder))
	}
	if always.common || s.AccessScope != qos.ScopeInstance || s.CoherentAccess || s.OrderedAccess {
		l.add(pidPresentation).u32(uint32(s.AccessScope)).raw(flagIf(s.CoherentAccess, 1), flagIf(s.OrderedAccess, 1))
	}
	l.lists(s, always.common)
}

func (l *listBuilder) lists(s *qos.Set, evenEmpty bool) {
	for _, p := range []struct {
		id   parameterID
		data []byte
	}{{pidUserData, s.UserData}, {pidTopicData, s.TopicData}, {pidGroupData, s.GroupData}} {
		if evenEmpty || len(p.data) > 0 {
			l.add(p.id).octets(p.data)
		}
	}
	if evenEmpty || len(s.Partitions) > 0 {
		l.add(pidPartition).texts(s.Partitions)
	}
	if len(s.Representations) > 0 {
		l.add(pidRepresentation).u32(uint32(len(s.Representations)))
		for _, r := range s.Representations {
			l.b = l.order.append16(l.b, uint16(r))
		}
	}
}

func (l *listBuilder) timing(s *qos.Set, always explicit) {
	for _, p := range []struct {
		id           parameterID
		value, usual time.Duration
		always       bool
	}{
		{pidDeadline, s.Deadline, qos.Infinite, always.common},
		{pidLatencyBudget, s.LatencyBudget, 0, always.common},
		{pidLifespan, s.Lifespan, qos.Infinite, always.offered},
		{pidTimeBasedFilter, s.TimeBasedFilter, 0, always.requested},
	} {
		if p.always || p.value != p.usual {
			l.add(p.id).duration(p.value)
		}
	}
	if always.common || s.Liveliness != qos.LivelinessAutomatic || s.LivelinessLease != qos.Infinite {
		l.add(pidLiveliness).u32(uint32(s.Liveliness)).duration(s.LivelinessLease)
	}
	if always.offered || s.TransportPriority != 0 {
		l.add(pidTransportPriority).u32(uint32(s.TransportPriority))
	}
}

// limits never gives an instance more samples than the whole history, which the
// standard holds to be inconsistent.
func (l *listBuilder) limits(limits qos.Limits) {
	for _, n := range []int{limits.MaxSamples, limits.MaxInstances, cmp.Or(limits.MaxSamplesPerInstance, limits.MaxSamples)} {
		l.u32(cmp.Or(uint32(n), unlimited))
	}
}

func (l *listBuilder) history(h qos.History) *listBuilder {
	return l.u32(uint32(flagIf(h.KeepAll, 1))).u32(uint32(max(h.Depth, 1)))
}

// policy reads the value into s, and reports whether id is a policy it knows.
func (v *value) policy(id parameterID, s *qos.Set) bool {
	switch id {
	case pidReliability:
		s.Reliability = qos.ReliabilityBestEffort
		if v.enum(3) >= 2 { // 3 is how RTPS 2.0 said reliable
			s.Reliability = qos.ReliabilityReliable
		}
		s.MaxBlockingTime = v.duration()
	case pidDurability:
		s.Durability = qos.DurabilityKind(v.enum(uint8(qos.DurabilityPersistent)))
	case pidHistory:
		s.History = v.history()
	case pidDurabilityService:
		s.DurableCleanupDelay, s.DurableHistory, s.DurableLimits = v.duration(), new(v.history()), v.limits()
	case pidResourceLimits:
		s.Limits = v.limits()
	case pidLifespan:
		s.Lifespan = v.duration()
	case pidTimeBasedFilter:
		s.TimeBasedFilter = v.duration()
	case pidTransportPriority:
		s.TransportPriority = int32(v.u32())
	case pidOwnershipStrength:
		s.OwnershipStrength = int32(v.u32())
	case pidTopicData:
		s.TopicData = v.octets()
	case pidGroupData:
		s.GroupData = v.octets()
	case pidDeadline:
		s.Deadline = v.duration()
	case pidLatencyBudget:
		s.LatencyBudget = v.duration()
	case pidLiveliness:
		s.Liveliness = qos.LivelinessKind(v.enum(uint8(qos.LivelinessManualByTopic)))
		s.LivelinessLease = v.duration()
	case pidOwnership:
		s.Ownership = qos.OwnershipKind(v.enum(uint8(qos.OwnershipExclusive)))
	case pidDestinationOrder:
		s.DestinationOrder = qos.DestinationOrderKind(v.enum(uint8(qos.OrderBySource)))
	case pidPresentation:
		s.AccessScope = qos.AccessScope(v.enum(uint8(qos.ScopeGroup)))
		access := v.fixed(2)
		s.CoherentAccess, s.OrderedAccess = access[0] != 0, access[1] != 0
	case pidUserData:
		s.UserData = v.octets()
	case pidPartition:
		s.Partitions = sequence(v, v.text)
	case pidRepresentation:
		s.Representations = sequence(v, func() qos.Representation { return qos.Representation(v.order.u16(v.fixed(2))) })
	default:
		return false
	}
	return true
}

func (v *value) limits() qos.Limits {
	limit := func() int { return int(max(int32(v.u32()), 0)) }
	l := qos.Limits{MaxSamples: limit(), MaxInstances: limit(), MaxSamplesPerInstance: limit()}
	if l.MaxSamplesPerInstance == l.MaxSamples {
		l.MaxSamplesPerInstance = 0 // it adds nothing
	}
	return l
}

func (v *value) history() qos.History {
	keepAll, depth := v.enum(1) == 1, int(int32(v.u32()))
	if keepAll {
		return qos.History{KeepAll: true}
	}
	return qos.History{Depth: depth}
}

// sequence grows only as elements are read, whatever count the peer claims.
func sequence[E any](v *value, element func() E) []E {
	var elements []E
	for n := v.u32(); n > 0 && v.err == nil; n-- {
		elements = append(elements, element())
	}
	return elements
}
