package protocol

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gyredds/gyre/rtps/qos"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// encodeQoS numbers each kind one higher than Go does, as 0 is "unspecified".
func encodeQoS(s *qos.Set) *pluginv1.Qos {
	message := &pluginv1.Qos{
		Reliability:                    pluginv1.Reliability(s.Reliability + 1),
		MaxBlockingTimeNanoseconds:     int64(s.MaxBlockingTime),
		Durability:                     pluginv1.Durability(s.Durability + 1),
		History:                        encodeHistory(s.History),
		Limits:                         encodeLimits(s.Limits),
		DurableLimits:                  encodeLimits(s.DurableLimits),
		DurableCleanupDelayNanoseconds: int64(s.DurableCleanupDelay),
		DeadlineNanoseconds:            int64(s.Deadline),
		LatencyBudgetNanoseconds:       int64(s.LatencyBudget),
		LifespanNanoseconds:            int64(s.Lifespan),
		TimeBasedFilterNanoseconds:     int64(s.TimeBasedFilter),
		Liveliness:                     pluginv1.Liveliness(s.Liveliness + 1),
		LivelinessLeaseNanoseconds:     int64(s.LivelinessLease),
		Ownership:                      pluginv1.Ownership(s.Ownership + 1),
		OwnershipStrength:              s.OwnershipStrength,
		DestinationOrder:               pluginv1.DestinationOrder(s.DestinationOrder + 1),
		AccessScope:                    pluginv1.AccessScope(s.AccessScope + 1),
		CoherentAccess:                 s.CoherentAccess,
		OrderedAccess:                  s.OrderedAccess,
		TransportPriority:              s.TransportPriority,
		UserData:                       s.UserData,
		TopicData:                      s.TopicData,
		GroupData:                      s.GroupData,
		AutoDispose:                    pluginv1.AutoDispose(s.AutoDispose + 1),
		AutoPurgeNoWritersNanoseconds:  int64(s.AutoPurgeNoWriters),
		AutoPurgeDisposedNanoseconds:   int64(s.AutoPurgeDisposed),
		AutoEnable:                     s.AutoEnable,
		Batched:                        s.Batched,
	}
	if s.DurableHistory != nil {
		message.DurableHistory = encodeHistory(*s.DurableHistory)
	}
	for _, name := range s.Partitions {
		message.Partitions = append(message.Partitions, []byte(name))
	}
	for _, representation := range s.Representations {
		message.Representations = append(message.Representations, int32(representation))
	}
	return message
}

func encodeHistory(h qos.History) *pluginv1.History {
	return &pluginv1.History{KeepAll: h.KeepAll, Depth: encodeCount(h.Depth)}
}

func encodeLimits(l qos.Limits) *pluginv1.ResourceLimits {
	return &pluginv1.ResourceLimits{
		MaxSamples: encodeCount(l.MaxSamples), MaxInstances: encodeCount(l.MaxInstances),
		MaxSamplesPerInstance: encodeCount(l.MaxSamplesPerInstance),
	}
}

func encodeCount(n int) int32 { return int32(min(max(n, -1), math.MaxInt32)) }

// decodeQoS checks nothing, as a remote endpoint may announce anything.
func decodeQoS(m *pluginv1.Qos) qos.Set {
	s := qos.Set{
		Reliability:         qos.ReliabilityKind(m.GetReliability() - 1),
		MaxBlockingTime:     time.Duration(m.GetMaxBlockingTimeNanoseconds()),
		Durability:          qos.DurabilityKind(m.GetDurability() - 1),
		History:             decodeHistory(m.GetHistory()),
		Limits:              decodeLimits(m.GetLimits()),
		DurableLimits:       decodeLimits(m.GetDurableLimits()),
		DurableCleanupDelay: time.Duration(m.GetDurableCleanupDelayNanoseconds()),
		Deadline:            time.Duration(m.GetDeadlineNanoseconds()),
		LatencyBudget:       time.Duration(m.GetLatencyBudgetNanoseconds()),
		Lifespan:            time.Duration(m.GetLifespanNanoseconds()),
		TimeBasedFilter:     time.Duration(m.GetTimeBasedFilterNanoseconds()),
		Liveliness:          qos.LivelinessKind(m.GetLiveliness() - 1),
		LivelinessLease:     time.Duration(m.GetLivelinessLeaseNanoseconds()),
		Ownership:           qos.OwnershipKind(m.GetOwnership() - 1),
		OwnershipStrength:   m.GetOwnershipStrength(),
		DestinationOrder:    qos.DestinationOrderKind(m.GetDestinationOrder() - 1),
		AccessScope:         qos.AccessScope(m.GetAccessScope() - 1),
		CoherentAccess:      m.GetCoherentAccess(),
		OrderedAccess:       m.GetOrderedAccess(),
		TransportPriority:   m.GetTransportPriority(),
		UserData:            m.GetUserData(),
		TopicData:           m.GetTopicData(),
		GroupData:           m.GetGroupData(),
		AutoDispose:         qos.Disposal(m.GetAutoDispose() - 1),
		AutoPurgeNoWriters:  time.Duration(m.GetAutoPurgeNoWritersNanoseconds()),
		AutoPurgeDisposed:   time.Duration(m.GetAutoPurgeDisposedNanoseconds()),
		AutoEnable:          m.GetAutoEnable(),
		Batched:             m.GetBatched(),
	}
	if history := m.GetDurableHistory(); history != nil {
		s.DurableHistory = new(decodeHistory(history))
	}
	for _, name := range m.GetPartitions() {
		s.Partitions = append(s.Partitions, string(name))
	}
	for _, representation := range m.GetRepresentations() {
		s.Representations = append(s.Representations, qos.Representation(representation))
	}
	return s
}

func decodeHistory(m *pluginv1.History) qos.History {
	return qos.History{KeepAll: m.GetKeepAll(), Depth: int(m.GetDepth())}
}

func decodeLimits(m *pluginv1.ResourceLimits) qos.Limits {
	return qos.Limits{
		MaxSamples: int(m.GetMaxSamples()), MaxInstances: int(m.GetMaxInstances()),
		MaxSamplesPerInstance: int(m.GetMaxSamplesPerInstance()),
	}
}

// checkQoS refuses a value that no [qos.Policy] could have set.
func checkQoS(m *pluginv1.Qos) error {
	err := cmp.Or(checkKindsAndDurations(m.ProtoReflect()), checkHistory(m.GetHistory()),
		checkLimits(m.GetLimits()), checkLimits(m.GetDurableLimits()))
	switch {
	case err != nil:
		return err
	case m.GetDeadlineNanoseconds() == 0 || m.GetLifespanNanoseconds() == 0 || m.GetLivelinessLeaseNanoseconds() == 0:
		return errors.New("the deadline, the lifespan and the liveliness lease must be above 0")
	case m.GetTransportPriority() < 0 || m.GetTransportPriority() > math.MaxUint8:
		return fmt.Errorf("the transport priority is %d, outside 0 to 255", m.GetTransportPriority())
	case slices.ContainsFunc(m.GetPartitions(), func(name []byte) bool { return bytes.IndexByte(name, 0) >= 0 }):
		return errors.New("a partition holds a NUL")
	case slices.ContainsFunc(m.GetRepresentations(), func(r int32) bool { return r != int32(qos.XCDR1) && r != int32(qos.XCDR2) }):
		return errors.New("a representation is neither XCDR1 nor XCDR2")
	case m.GetDurableHistory() != nil:
		return checkHistory(m.GetDurableHistory())
	}
	return nil
}

func checkKindsAndDurations(m protoreflect.Message) error {
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		value := m.Get(field)
		if field.Kind() == protoreflect.Int64Kind && value.Int() < 0 {
			return fmt.Errorf("%s is negative", field.Name())
		}
		if kinds := field.Enum(); kinds != nil && (value.Enum() == 0 || kinds.Values().ByNumber(value.Enum()) == nil) {
			return fmt.Errorf("%s is unspecified or unknown", field.Name())
		}
	}
	return nil
}

func checkHistory(m *pluginv1.History) error {
	if m.GetDepth() < 0 || m.GetDepth() == 0 && !m.GetKeepAll() {
		return fmt.Errorf("a history has the depth %d", m.GetDepth())
	}
	return nil
}

func checkLimits(m *pluginv1.ResourceLimits) error {
	if min(m.GetMaxSamples(), m.GetMaxInstances(), m.GetMaxSamplesPerInstance()) < 0 {
		return errors.New("a resource limit is negative")
	}
	return nil
}
