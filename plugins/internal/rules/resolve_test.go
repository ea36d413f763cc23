package rules

import (
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
)

func TestEachKeyIsSetAndRead(t *testing.T) {
	const second = "duration('1s')"
	cases := map[string]struct {
		value string
		want  qos.Policy
	}{
		"reliability":              {"'best-effort'", qos.BestEffort()},
		"max_blocking_time":        {"infinite", qos.MaxBlockingTime(qos.Infinite)},
		"durability":               {"'transient-local'", qos.TransientLocal()},
		"history":                  {"'keep-all'", qos.KeepAll()},
		"depth":                    {"7", qos.KeepLast(7)},
		"max_samples":              {"7", qos.MaxSamples(7)},
		"max_instances":            {"7", qos.MaxInstances(7)},
		"max_samples_per_instance": {"7", qos.MaxSamplesPerInstance(7)},
		"deadline":                 {second, qos.Deadline(time.Second)},
		"lifespan":                 {second, qos.Lifespan(time.Second)},
		"latency_budget":           {second, qos.LatencyBudget(time.Second)},
		"time_based_filter":        {second, qos.TimeBasedFilter(time.Second)},
		"liveliness":               {"'manual-by-topic'", qos.Liveliness(qos.LivelinessManualByTopic, qos.Infinite)},
		"liveliness_lease":         {second, qos.Liveliness(qos.LivelinessAutomatic, time.Second)},
		"ownership":                {"'exclusive'", qos.ExclusiveOwnership()},
		"ownership_strength":       {"-7", qos.OwnershipStrength(-7)},
		"destination_order":        {"'by-source-timestamp'", qos.DestinationOrder(qos.OrderBySource)},
		"partitions":               {"['a', 'b*']", qos.Partition("a", "b*")},
		"transport_priority":       {"184", qos.TransportPriority(184)},
		"batched":                  {"true", qos.Batched()},
	}
	for name := range keys {
		t.Run(name, func(t *testing.T) {
			c := cases[name]
			f := open(t, params{
				"Qos":   fmt.Sprintf("{'%s': %s}", name, c.value),
				"Match": fmt.Sprintf("writer.qos.%s == %s || reader.qos.%[1]s == %[2]s", name, c.value),
			})
			for _, entity := range []qos.Entity{qos.WriterEntity, qos.ReaderEntity} {
				want, err := qos.Resolve(entity, []qos.Policy{c.want}, nil)
				if got := f.resolved(entity, "t").QoS; err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("a %v got %+v, want %+v (%v)", entity, got, want, err)
				}
			}
			if refusal := f.refusal(f.resolved(qos.WriterEntity, "t"), f.resolved(qos.ReaderEntity, "t")); refusal != "" {
				t.Error(refusal)
			}
		})
	}
}

func TestKeysThatShareAPolicy(t *testing.T) {
	type policies = []qos.Policy
	for source, c := range map[string]struct{ asked, want policies }{
		"{'depth': 5}":                         {policies{qos.KeepAll()}, policies{qos.KeepLast(5)}},
		"{'history': 'keep-last'}":             {policies{qos.KeepAll()}, policies{qos.KeepLast(1)}},
		"{'history': 'keep-last', 'depth': 5}": {policies{qos.KeepAll()}, policies{qos.KeepLast(5)}},
		"{'history': 'keep-all', 'depth': 5}":  {nil, policies{qos.KeepAll()}},
		"{'max_samples': 0, 'depth': 9}":       {policies{qos.MaxSamples(5)}, policies{qos.KeepLast(9)}},
		"{'partitions': qos.partitions + [type_name]}": {
			policies{qos.Partition("a")}, policies{qos.Partition("a", "Reading")},
		},
		"{'liveliness_lease': duration('1s'), 'liveliness': 'manual-by-topic'}": {
			nil, policies{qos.Liveliness(qos.LivelinessManualByTopic, time.Second)},
		},
	} {
		got := open(t, params{"Qos": source}).resolved(qos.WriterEntity, "t", c.asked...)
		if want := endpoint(t, qos.WriterEntity, "t", c.want...); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gave %+v", source, got.QoS)
		}
	}
}

func TestLabelsAddUpAndQosSeesThem(t *testing.T) {
	f := open(t, params{"Labels": " site = lab,\n depth=3, note=a=b", "Qos": "{'depth': int(labels.depth)}"})
	e := endpoint(t, qos.ReaderEntity, "t")
	e.Labels = params{"site": "field", "role": "arm"}
	err := f.Resolve(t.Context(), &e)
	if want := (params{"site": "lab", "role": "arm", "depth": "3", "note": "a=b"}); err != nil || !maps.Equal(e.Labels, want) || e.QoS.History.Depth != 3 {
		t.Errorf("got %v, a depth of %d and the error %v", e.Labels, e.QoS.History.Depth, err)
	}
}

func TestResolveErrorsNameTheKey(t *testing.T) {
	for _, c := range []struct{ param, source, want string }{
		{"Qos", "{'depth': int(labels.depth)}", "the Qos rule: no such key: depth (for a label that may be missing"},
		{"Qos", "{'depth': qos.depth - 1}", "depth: 0 is outside the range"},
		{"Qos", "{'depth': dyn(1.5)}", "depth: got double, want int"},
		{"Qos", "{'partitions': [dyn(1)]}", "partitions: got list"},
		{"Qos", "{'deadline': duration('0s')}", "deadline: inconsistent QoS: Deadline must be positive"},
		{"Qos", "{'durability': type_name}", `durability: "Reading" is not one of`},
		{"Qos", "{type_name: 1}", `"Reading" is not one of [batched`},
		{"Qos", "{dyn(1): 1}", "the key 1: got int, want string"},
		{"Qos", "dyn(1)", "got int, want map"},
		{"Qos", "{'depth': 9, 'max_samples': 5}", "[depth max_samples]: inconsistent QoS: KeepLast(9) exceeds MaxSamples(5)"},
		{"Labels", "{'n': dyn(1)}", "the Labels rule: n: got int, want string"},
		{"Labels", "{'n': topic}", "the labels take 5001 bytes"},
	} {
		e := endpoint(t, qos.WriterEntity, strings.Repeat("t", 5000))
		requireError(t, open(t, params{c.param: c.source}).Resolve(t.Context(), &e), c.want)
	}
}
