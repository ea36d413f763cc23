package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// printAllocations passes samples from a writer to a reader in this process, with
// telemetry off and without a network, and profiles every allocation meanwhile.
func printAllocations(w io.Writer, t testbed.TB) {
	const samples, perRound = 100_000, 50
	type sample struct{ Body [size.K]byte }
	check := func(err error) {
		if err != nil {
			t.Fatalf("%v", err)
		}
	}
	ctx := context.Background()
	check(os.Setenv("OTEL_TRACES_EXPORTER", "none"))
	check(os.Setenv("OTEL_METRICS_EXPORTER", "none"))
	rt, err := dds.Open(ctx, dds.WithConfig(`<General><Transport>none</Transport></General>`))
	check(err)
	defer rt.Close()
	participant, err := rt.NewParticipant()
	check(err)
	topic, err := dds.NewTopic[sample](participant, "samples", qos.Reliable(), qos.KeepAll())
	check(err)
	reader, err := topic.NewReader()
	check(err)
	writer, err := topic.NewWriter()
	check(err)
	buf := make([]dds.Sample[sample], perRound)

	runtime.MemProfileRate = 1
	all, telemetry := profiledAllocations()
	for range samples / perRound {
		for range perRound {
			check(writer.Write(ctx, sample{}))
		}
		for taken := 0; taken < perRound; {
			check(reader.Wait(ctx))
			n, err := reader.Take(buf)
			check(err)
			taken += n
		}
	}
	allAfter, telemetryAfter := profiledAllocations()
	fmt.Fprintf(w, "\nOff, %d samples within one process took %d allocations, of which %d were for telemetry.\n", samples, allAfter-all, telemetryAfter-telemetry)
}

// profiledAllocations counts those within Gyre's runtime, and those of them that are in its telemetry.
func profiledAllocations() (all, telemetry int64) {
	runtime.GC()
	runtime.GC() // the profile lags by up to two cycles
	records := make([]runtime.MemProfileRecord, 1<<14)
	n, _ := runtime.MemProfile(records, true)
	for _, record := range records[:min(n, len(records))] {
		var functions []string
		for _, pc := range record.Stack() {
			functions = append(functions, runtime.FuncForPC(pc).Name())
		}
		stack := strings.Join(functions, " ")
		if strings.Contains(stack, "gyre/runtime/") {
			all += record.AllocObjects
		}
		if strings.Contains(stack, "internal/telemetry") || strings.Contains(stack, "go.opentelemetry.io") {
			telemetry += record.AllocObjects
		}
	}
	return all, telemetry
}
