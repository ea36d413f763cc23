package observe

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/interop"
	tracefile "github.com/gyredds/gyre/cmd/gyre/internal/trace"
	"github.com/gyredds/gyre/internal/peers"
	"github.com/gyredds/gyre/internal/testbed"
)

// eachRatio runs a test with every sample traced, and with only those in trouble.
func eachRatio(t *testing.T, test func(t *testing.T, config, file string)) {
	t.Parallel()
	for _, ratio := range []int{0, 1} {
		t.Run(fmt.Sprint("SampleRatio=", ratio), func(t *testing.T) {
			t.Parallel()
			file := filepath.Join(t.TempDir(), "trace.jsonl")
			test(t, fmt.Sprintf("<Telemetry><File>%s</File><SampleRatio>%d</SampleRatio></Telemetry>", file, ratio), file)
		})
	}
}

func writersHalf(topic string) []string {
	return []string{"send " + topic, "rtps.transmit", "rtps.heartbeat", "rtps.acknack", "rtps.retransmit", "rtps.acknowledge"}
}

func readersHalf(topic string) []string { return []string{"receive " + topic, "process " + topic} }

// requireRepair fails the test unless the trace of a repair has all the steps,
// the first as its root.
func requireRepair(t *testing.T, file string, steps []string) {
	t.Helper()
	all, err := tracefile.Read(file)
	if err != nil {
		t.Fatal(err)
	}
	repairs := tracefile.Filter{Repaired: true}.Select(all)
	for _, repair := range repairs {
		if repair.Spans[0].Name == steps[0] && !slices.ContainsFunc(steps, func(step string) bool { return !repair.Has(step) }) {
			return
		}
	}
	t.Errorf("of %d traces, %d are repairs, and none has all of %q", len(all), len(repairs), steps)
	for _, repair := range repairs[:min(len(repairs), 3)] {
		_ = tracefile.Draw(t.Output(), repair)
	}
}

// A stream fails its test if a sample is lost, doubled or reordered.
var ddsperfLoad = interop.Load{Size: 32, Seconds: 1, Rate: 300}

const (
	ddsperfTopic = "DDSPerfRDataKS"
	// Announcements are lost too.
	eagerDiscovery = "CYCLONEDDS_URI=<Discovery><SPDPInterval>200ms</SPDPInterval></Discovery>"
)

func TestRepairsToCyclone(t *testing.T) {
	eachRatio(t, func(t *testing.T, config, file string) {
		interop.NewLink(t, 10).Stream(interop.Gyre(t, eagerDiscovery, "GYRE_URI="+config), interop.Cyclone(t, eagerDiscovery), ddsperfLoad)
		requireRepair(t, file, writersHalf(ddsperfTopic))
	})
}

func TestRepairsFromCyclone(t *testing.T) {
	eachRatio(t, func(t *testing.T, config, file string) {
		interop.NewLink(t, 10).Stream(interop.Cyclone(t, eagerDiscovery), interop.Gyre(t, eagerDiscovery, "GYRE_URI="+config), ddsperfLoad)
		requireRepair(t, file, readersHalf(ddsperfTopic))
	})
}

var burst = peers.Burst{End: 150, Size: bodySize}

func TestRepairsToFastDDS(t *testing.T) {
	eachRatio(t, func(t *testing.T, config, file string) {
		a, b := testbed.Pair(t)
		reader := peers.FastDDS.Start(t, b, peers.Config{}).Reader(topicName, peers.QoS{})
		writer := startApp(t, a, config, "writer", fmt.Sprint("-count=", burst.End))
		reader.AwaitMatches(1)
		writer.AwaitLine("^matched")
		lose(a, b)
		writer.proceed()
		reader.Expect(burst)
		finish(writer)
		requireRepair(t, file, writersHalf(topicName))
	})
}

func TestRepairsFromFastDDS(t *testing.T) {
	eachRatio(t, func(t *testing.T, config, file string) {
		a, b := testbed.Pair(t)
		writer := peers.FastDDS.Start(t, a, peers.Config{}).Writer(topicName, peers.QoS{})
		reader := startApp(t, b, config, "reader", fmt.Sprint("-count=", burst.End))
		writer.AwaitMatches(1)
		reader.AwaitLine("^matched")
		lose(a, b)
		writer.Write(burst)
		finish(reader)
		requireRepair(t, file, readersHalf(topicName))
	})
}
