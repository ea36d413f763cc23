package rules

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types/ref"

	"github.com/gyredds/gyre/rtps/qos"
)

const (
	keepLast = "keep-last"
	keepAll  = "keep-all"
)

// A key is a name in the map that the Qos expression gives.
type key struct {
	valueType *cel.Type
	change    change[ref.Val]
}

// A change returns the policy that sets a value, and so knows its range and the
// endpoints that it applies to. Where no policy sets just that value, or another
// key builds on it, it edits the QoS itself and returns the zero Policy.
type change[T any] func(value T, s *qos.Set) (qos.Policy, error)

// keys are applied in alphabetical order, so history has the last word over depth.
var keys = map[string]key{
	"reliability": choice(map[string]qos.Policy{
		qos.ReliabilityBestEffort.String(): qos.BestEffort(),
		qos.ReliabilityReliable.String():   qos.Reliable(),
	}),
	"max_blocking_time": duration(qos.MaxBlockingTime),
	"durability": choice(map[string]qos.Policy{
		qos.DurabilityVolatile.String():       qos.Volatile(),
		qos.DurabilityTransientLocal.String(): qos.TransientLocal(),
		qos.DurabilityTransient.String():      qos.Transient(),
		qos.DurabilityPersistent.String():     qos.Persistent(),
	}),
	"history":                  typed(cel.StringType, changeHistory),
	"depth":                    typed(cel.IntType, changeDepth),
	"max_samples":              resourceLimit(func(s *qos.Set) *int { return &s.MaxSamples }),
	"max_instances":            resourceLimit(func(s *qos.Set) *int { return &s.MaxInstances }),
	"max_samples_per_instance": resourceLimit(func(s *qos.Set) *int { return &s.MaxSamplesPerInstance }),
	"deadline":                 duration(qos.Deadline),
	"lifespan":                 duration(qos.Lifespan),
	"latency_budget":           duration(qos.LatencyBudget),
	"time_based_filter":        duration(qos.TimeBasedFilter),
	"liveliness":               typed(cel.StringType, changeLiveliness),
	"liveliness_lease": typed(cel.DurationType, func(lease time.Duration, s *qos.Set) (qos.Policy, error) {
		return qos.Liveliness(s.Liveliness, lease), nil
	}),
	"ownership": choice(map[string]qos.Policy{
		qos.OwnershipShared.String():    qos.SharedOwnership(),
		qos.OwnershipExclusive.String(): qos.ExclusiveOwnership(),
	}),
	"ownership_strength": integer(math.MinInt32, math.MaxInt32, qos.OwnershipStrength),
	"destination_order": choice(map[string]qos.Policy{
		qos.OrderByReception.String(): qos.DestinationOrder(qos.OrderByReception),
		qos.OrderBySource.String():    qos.DestinationOrder(qos.OrderBySource),
	}),
	"partitions": typed(cel.ListType(cel.StringType), func(names []string, _ *qos.Set) (qos.Policy, error) {
		return qos.Partition(names...), nil
	}),
	"transport_priority": integer(0, math.MaxUint8, qos.TransportPriority),
	"batched": typed(cel.BoolType, func(on bool, _ *qos.Set) (qos.Policy, error) {
		if on {
			return qos.Batched(), nil
		}
		return qos.Unbatched(), nil
	}),
}

func typed[T any](valueType *cel.Type, apply change[T]) key {
	return key{valueType, func(value ref.Val, s *qos.Set) (qos.Policy, error) {
		native, err := value.ConvertToNative(reflect.TypeFor[T]())
		converted, ok := native.(T)
		if err != nil || !ok || value.Type().TypeName() != valueType.TypeName() {
			return qos.Policy{}, mismatch(value.Type(), valueType)
		}
		return apply(converted, s)
	}}
}

func duration(policy func(time.Duration) qos.Policy) key {
	return typed(cel.DurationType, func(d time.Duration, _ *qos.Set) (qos.Policy, error) { return policy(d), nil })
}

func integer[N int32 | uint8](least, most int64, policy func(N) qos.Policy) key {
	return typed(cel.IntType, func(n int64, _ *qos.Set) (qos.Policy, error) { return policy(N(n)), within(n, least, most) })
}

// resourceLimit takes 0 for no limit.
func resourceLimit(field func(*qos.Set) *int) key {
	return typed(cel.IntType, func(n int64, s *qos.Set) (qos.Policy, error) {
		*field(s) = int(n)
		return qos.Policy{}, within(n, 0, math.MaxInt32)
	})
}

func choice(policies map[string]qos.Policy) key {
	return typed(cel.StringType, func(name string, _ *qos.Set) (qos.Policy, error) { return lookUp(policies, name) })
}

func changeDepth(depth int64, s *qos.Set) (qos.Policy, error) {
	s.History = qos.History{Depth: int(depth)}
	return qos.Policy{}, within(depth, 1, math.MaxInt32)
}

func changeHistory(name string, s *qos.Set) (qos.Policy, error) {
	return lookUp(map[string]qos.Policy{keepLast: qos.KeepLast(max(s.History.Depth, 1)), keepAll: qos.KeepAll()}, name)
}

func changeLiveliness(name string, s *qos.Set) (_ qos.Policy, err error) {
	s.Liveliness, err = lookUp(map[string]qos.LivelinessKind{
		qos.LivelinessAutomatic.String():           qos.LivelinessAutomatic,
		qos.LivelinessManualByParticipant.String(): qos.LivelinessManualByParticipant,
		qos.LivelinessManualByTopic.String():       qos.LivelinessManualByTopic,
	}, name)
	return qos.Policy{}, err
}

func lookUp[V any](known map[string]V, name string) (V, error) {
	value, ok := known[name]
	if !ok {
		return value, fmt.Errorf("%.60q is not one of %v", name, slices.Sorted(maps.Keys(known)))
	}
	return value, nil
}

func within(n, least, most int64) error {
	if n < least || n > most {
		return fmt.Errorf("%d is outside the range %d to %d", n, least, most)
	}
	return nil
}
