package main

import (
	"os"

	"github.com/gyredds/gyre/cmd/gyre/internal/interop"
	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// Spans are encoded in full, and thrown away. Trouble is traced at its default rate.
const (
	noTelemetry = `<Telemetry/>`
	metricsOnly = `<Telemetry><Prometheus>127.0.0.1:9464</Prometheus></Telemetry>`
	withSpans   = metricsOnly + `,<Telemetry><File>` + os.DevNull + `</File><SampleRatio>0.001</SampleRatio></Telemetry>`
)

func telemetryTable() table {
	programs := func(t testbed.TB) (all []interop.Program) {
		for _, config := range []string{noTelemetry, metricsOnly, withSpans} {
			all = append(all, interop.Gyre(t, "GYRE_URI="+config))
		}
		return all
	}
	return table{
		legend:     "A ratio is the figure with telemetry on both hosts, divided by that without.",
		contenders: []string{"Off", "Metrics", "And 0.1 % traced"},
		ratios:     []ratio{{heading: "metrics", of: 1}, {heading: "traced", of: 2}},
		rows: []row{
			{"telemetry", 0, throughput, size.K, programs},
			{"telemetry-loss", 2, throughput, size.K, programs},
			{"telemetry", 0, roundTrip, size.K, programs},
		},
		after: printAllocations,
	}
}
