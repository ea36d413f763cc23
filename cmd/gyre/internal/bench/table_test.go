package main

import (
	"strings"
	"testing"
)

func TestRatios(t *testing.T) {
	for _, tc := range []struct {
		table  table
		result result
		want   string
	}{
		{
			cycloneTable(),
			result{name: "rate", unit: "/s", runs: [][]float64{{1.8e6, 2.2e6, 2e6}, {999_900}, {4e6}}},
			"rate 2 M/s ±10% 1 M/s ±0% 4 M/s ±0% 2.00 0.50",
		},
		{
			cycloneTable(),
			result{name: "delay", unit: "s", lowerIsBetter: true, runs: [][]float64{{20e-6, 30e-6}, {0.1}, nil}},
			"delay 25 µs ±20% 100 ms ±0% stalled 4000.00 -",
		},
		{
			pluginsTable(),
			result{name: "delay", unit: "s", lowerIsBetter: true, runs: [][]float64{{10e-6}, {20e-6}, {100e-6}}},
			"delay 10 µs ±0% 20 µs ±0% 100 µs ±0% - 2.00 10.00 -",
		},
	} {
		var line strings.Builder
		tc.table.printResult(&line, tc.result)
		if got := strings.Join(strings.Fields(line.String()), " "); got != tc.want {
			t.Errorf("got  %s\nwant %s", got, tc.want)
		}
	}
}
