package main

import (
	"strings"
	"testing"
)

func TestRatiosAboveOneFavourGyre(t *testing.T) {
	for _, tc := range []struct {
		result result
		want   string
	}{
		{
			result{name: "rate", unit: "/s", runs: [contenders][]float64{{1.8e6, 2.2e6, 2e6}, {999_900}, {4e6}}},
			"rate 2 M/s ±10% 1 M/s ±0% 4 M/s ±0% 2.00 0.50",
		},
		{
			result{name: "delay", unit: "s", lowerIsBetter: true, runs: [contenders][]float64{{20e-6, 30e-6}, {0.1}, nil}},
			"delay 25 µs ±20% 100 ms ±0% stalled 4000.00 -",
		},
	} {
		var line strings.Builder
		printResult(&line, tc.result)
		if got := strings.Join(strings.Fields(line.String()), " "); got != tc.want {
			t.Errorf("got  %s\nwant %s", got, tc.want)
		}
	}
}
