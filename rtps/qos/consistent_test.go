package qos

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

// policyTable has a value other than the default for each aspect of the table in 2.2.3.
var policyTable = []struct {
	Policy
	entity    Entity
	immutable string // the standard's name for it, if it is
	conflict  string // with an endpoint that has the default
}{
	{Reliable(), ReaderEntity, "Reliability", ""},
	{BestEffort(), WriterEntity, "Reliability", ""},
	{MaxBlockingTime(0), WriterEntity, "Reliability", ""},
	{Transient(), ReaderEntity, "Durability", "Durability: the writer has volatile, the reader transient"},
	{Persistent(), WriterEntity, "Durability", ""},
	{DurableKeepAll(), TopicEntity, "DurabilityService", ""},
	{DurableLimits(Limits{MaxInstances: 1}), TopicEntity, "DurabilityService", ""},
	{DurableCleanupDelay(1), TopicEntity, "DurabilityService", ""},
	{KeepAll(), ReaderEntity, "History", ""},
	{MaxSamples(1), ReaderEntity, "ResourceLimits", ""},
	{MaxInstances(1), ReaderEntity, "ResourceLimits", ""},
	{MaxSamplesPerInstance(1), WriterEntity, "ResourceLimits", ""},
	{Liveliness(LivelinessManualByTopic, Infinite), WriterEntity, "Liveliness", ""},
	{
		Liveliness(LivelinessAutomatic, time.Second), ReaderEntity, "Liveliness",
		"Liveliness: the writer has automatic, lease infinite, the reader automatic, lease 1s",
	},
	{ExclusiveOwnership(), WriterEntity, "Ownership", "Ownership: the writer has exclusive, the reader shared"},
	{
		DestinationOrder(OrderBySource), ReaderEntity, "DestinationOrder",
		"DestinationOrder: the writer has by-reception-timestamp, the reader by-source-timestamp",
	},
	{Presentation(ScopeGroup, Coherent, Ordered), WriterEntity, "Presentation", ""},
	{
		Presentation(ScopeTopic, Ordered), ReaderEntity, "Presentation",
		"Presentation: the writer has instance scope, coherent false, ordered false, the reader topic scope, coherent false, ordered true",
	},
	{DataRepresentation(XCDR2), ReaderEntity, "DataRepresentation", "DataRepresentation: the writer has [XCDR1], the reader [XCDR2]"},

	{Deadline(time.Second), ReaderEntity, "", "Deadline: the writer has infinite, the reader 1s"},
	{LatencyBudget(time.Second), WriterEntity, "", "LatencyBudget: the writer has 1s, the reader 0s"},
	{Partition("a?"), WriterEntity, "", `Partition: the writer has ["a?"], the reader [""]`},
	{Lifespan(1), WriterEntity, "", ""},
	{TimeBasedFilter(1), ReaderEntity, "", ""},
	{OwnershipStrength(1), WriterEntity, "", ""},
	{TransportPriority(1), WriterEntity, "", ""},
	{UserData([]byte{1}), ParticipantEntity, "", ""},
	{TopicData([]byte{1}), TopicEntity, "", ""},
	{GroupData([]byte{1}), PublisherEntity, "", ""},
	{AutoDispose(DisposeNever), WriterEntity, "", ""},
	{AutoPurgeDisposed(0), ReaderEntity, "", ""},
	{AutoPurgeNoWriters(0), ReaderEntity, "", ""},
	{AutoEnable(false), SubscriberEntity, "", ""},
}

func mustResolve(t *testing.T, entity Entity, policies ...Policy) *Set {
	t.Helper()
	s, err := Resolve(entity, nil, policies)
	if err != nil {
		t.Fatal(err)
	}
	return &s
}

func TestWhichPoliciesMayChange(t *testing.T) {
	for _, c := range policyTable {
		from, to := mustResolve(t, c.entity), mustResolve(t, c.entity, c.Policy)
		switch err := CheckChange(from, to); {
		case reflect.DeepEqual(from, to):
			t.Errorf("%v sets nothing", c.Policy)
		case c.immutable == "" && err != nil,
			c.immutable != "" && (!errors.Is(err, ErrImmutable) || !strings.Contains(err.Error(), ": "+c.immutable+" ")):
			t.Errorf("changing %v: got %v, want %q to be immutable", c.Policy, err, c.immutable)
		}
		if err := CheckChange(to, mustResolve(t, c.entity, c.Policy)); err != nil {
			t.Errorf("setting the same %v again: %v", c.Policy, err)
		}
	}
}

func TestWhichPoliciesPreventAMatch(t *testing.T) {
	for _, c := range policyTable {
		offered, requested := mustResolve(t, c.entity, c.Policy), mustResolve(t, ReaderEntity)
		if c.entity == ReaderEntity {
			offered, requested = mustResolve(t, WriterEntity), offered
		}
		var got []string
		for _, conflict := range Conflicts(offered, requested) {
			got = append(got, conflict.String())
		}
		if strings.Join(got, "; ") != c.conflict {
			t.Errorf("%v on a %v: got %q, want %q", c.Policy, c.entity, got, c.conflict)
		}
	}
}

func TestConsistencyEndsAtEquality(t *testing.T) {
	for want, policies := range map[string]func(n int) []Policy{
		"TimeBasedFilter(3ns) exceeds Deadline(2ns)":     func(n int) []Policy { return []Policy{TimeBasedFilter(time.Duration(n)), Deadline(2)} },
		"KeepLast(3) exceeds MaxSamplesPerInstance(2)":   func(n int) []Policy { return []Policy{KeepLast(n), MaxSamplesPerInstance(2)} },
		"MaxSamplesPerInstance(3) exceeds MaxSamples(2)": func(n int) []Policy { return []Policy{MaxSamplesPerInstance(n), MaxSamples(2)} },
		": KeepLast(3) exceeds the durable MaxSamples(2)": func(n int) []Policy {
			return []Policy{KeepLast(n), DurableLimits(Limits{MaxSamples: 2})}
		},
		"DurableKeepLast(3) exceeds the durable MaxSamplesPerInstance(2)": func(n int) []Policy {
			return []Policy{KeepLast(9), DurableKeepLast(n), DurableLimits(Limits{MaxSamplesPerInstance: 2})}
		},
	} {
		mustResolve(t, TopicEntity, policies(2)...)
		if _, err := Resolve(TopicEntity, nil, policies(3)); !errors.Is(err, ErrInconsistent) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want ErrInconsistent with %q", err, want)
		}
	}
}

func TestAFaultyValueNamesItsPolicy(t *testing.T) {
	for _, p := range []Policy{
		Deadline(0), Lifespan(0), LatencyBudget(-1), TimeBasedFilter(-1), Liveliness(LivelinessAutomatic, 0), Liveliness(3, 1),
		MaxInstances(0), MaxSamplesPerInstance(0), DurableLimits(Limits{MaxInstances: -1}), DurableCleanupDelay(-1),
		DestinationOrder(2), Presentation(3), Presentation(ScopeTopic, 2), AutoDispose(3), AutoPurgeDisposed(-1), AutoPurgeNoWriters(-1),
	} {
		if _, err := Resolve(TopicEntity, nil, []Policy{p}); !errors.Is(err, ErrInconsistent) || !strings.Contains(err.Error(), p.String()) {
			t.Errorf("%v: got %v", p, err)
		}
	}
}

func TestAnUpdateIsCheckedAgainstWhatStays(t *testing.T) {
	before := mustResolve(t, ReaderEntity, TimeBasedFilter(2))
	if _, err := Update(ReaderEntity, *before, nil, []Policy{Deadline(1)}); !errors.Is(err, ErrInconsistent) {
		t.Errorf("got %v", err)
	}
}

func TestACloneSharesNothing(t *testing.T) {
	policies := func() []Policy {
		data := []byte{1}
		return []Policy{
			TransientLocal(), DurableKeepLast(2), Partition("a"), DataRepresentation(XCDR2), UserData(data), TopicData(data), GroupData(data),
		}
	}
	s := mustResolve(t, WriterEntity, policies()...)
	c := s.Clone()
	c.DurableHistory.Depth, c.Partitions[0], c.Representations[0], c.UserData[0], c.TopicData[0], c.GroupData[0] = 0, "", 0, 0, 0, 0
	if !reflect.DeepEqual(s, mustResolve(t, WriterEntity, policies()...)) {
		t.Errorf("the original became %+v", s)
	}
}
