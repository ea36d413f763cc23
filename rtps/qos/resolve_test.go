package qos

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestResolve(t *testing.T) {
	for name, c := range map[string]struct {
		entity         Entity
		inherited, own []Policy
		change         func(*Set) // to the defaults of a reader
	}{
		"a reader is best-effort": {ReaderEntity, nil, nil, func(*Set) {}},
		"a writer is reliable":    {WriterEntity, nil, nil, func(s *Set) { s.Reliability = ReliabilityReliable }},
		"the later policy wins":   {ReaderEntity, nil, []Policy{KeepAll(), KeepLast(3)}, func(s *Set) { s.History.Depth = 3 }},
		"own policies override": {
			WriterEntity, []Policy{TransientLocal(), KeepAll(), MaxSamples(5)}, []Policy{Volatile(), BestEffort()},
			func(s *Set) { s.History, s.MaxSamples = History{KeepAll: true}, 5 },
		},
		"a reader does not inherit what is for writers": {
			ReaderEntity, []Policy{Batched(), MaxBlockingTime(0), DurableKeepAll()}, nil, func(*Set) {},
		},
		"a writer does": {
			WriterEntity, []Policy{Batched(), MaxBlockingTime(0), DurableKeepLast(2)}, []Policy{TransientLocal()},
			func(s *Set) {
				s.Reliability, s.Durability = ReliabilityReliable, DurabilityTransientLocal
				s.Batched, s.MaxBlockingTime, s.DurableHistory = true, 0, &History{Depth: 2}
			},
		},
	} {
		want := Set{
			MaxBlockingTime: 100 * time.Millisecond, History: History{Depth: 1}, Deadline: Infinite, LivelinessLease: Infinite, Lifespan: Infinite,
			AutoDispose: DisposeOnUnregister, AutoPurgeNoWriters: Infinite, AutoPurgeDisposed: Infinite, AutoEnable: true,
		}
		c.change(&want)
		if got, err := Resolve(c.entity, c.inherited, c.own); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestInconsistentPolicies(t *testing.T) {
	for want, c := range map[string]struct {
		entity         Entity
		inherited, own []Policy
	}{
		"the zero Policy":                          {WriterEntity, nil, []Policy{{}}},
		"KeepLast must be from 1":                  {ReaderEntity, nil, []Policy{KeepLast(0), KeepAll()}},
		"MaxSamples must be from 1":                {ReaderEntity, []Policy{MaxSamples(-1)}, nil},
		"DurableKeepLast must be from 1":           {TopicEntity, nil, []Policy{DurableKeepLast(0)}},
		"MaxBlockingTime must not be negative":     {WriterEntity, nil, []Policy{MaxBlockingTime(-1)}},
		"DataRepresentation must list":             {WriterEntity, nil, []Policy{DataRepresentation()}},
		"XCDR1, XCDR2 or both":                     {WriterEntity, nil, []Policy{DataRepresentation(XCDR1, 1)}},
		"Partition names must not hold a NUL":      {WriterEntity, nil, []Policy{Partition("a", "b\x00c")}},
		"Batched does not apply to a reader":       {ReaderEntity, nil, []Policy{Batched()}},
		"UserData does not apply to a topic":       {TopicEntity, nil, []Policy{UserData(nil)}},
		"Reliable does not apply to a participant": {ParticipantEntity, nil, []Policy{Reliable()}},
		": KeepLast(3) exceeds MaxSamples(2)":      {ReaderEntity, []Policy{KeepLast(3)}, []Policy{MaxSamples(2)}},
		"DurableKeepLast(3) exceeds MaxSamples(2)": {WriterEntity, nil, []Policy{TransientLocal(), DurableKeepLast(3), MaxSamples(2)}},
		"needs TransientLocal":                     {WriterEntity, nil, []Policy{DurableKeepAll()}},
	} {
		if _, err := Resolve(c.entity, c.inherited, c.own); !errors.Is(err, ErrInconsistent) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want ErrInconsistent with %q", err, want)
		}
	}
}

func TestPoliciesCopyTheirArguments(t *testing.T) {
	names, data, encodings := []string{"a"}, []byte{1}, []Representation{XCDR2}
	policies := []Policy{Partition(names...), UserData(data), DataRepresentation(encodings...)}
	names[0], data[0], encodings[0] = "b", 2, XCDR1

	s, err := Resolve(WriterEntity, nil, policies)
	if err != nil || s.Partitions[0] != "a" || s.UserData[0] != 1 || s.Representations[0] != XCDR2 {
		t.Errorf("got %+v, %v", s, err)
	}
}
