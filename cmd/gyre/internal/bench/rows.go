package main

import (
	"fmt"

	"github.com/gyredds/gyre/cmd/gyre/internal/interop"
	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

type kind string

const (
	roundTrip  kind = "roundtrip"
	throughput kind = "throughput"
)

// A row is one load on one link.
type row struct {
	group       string
	lossPercent float64
	kind        kind
	size        size.Bytes
	// programs returns the table's contenders, of which the last may sit out.
	programs func(testbed.TB) []interop.Program
}

func (r row) String() string { return fmt.Sprintf("%s/%s/%v", r.group, r.kind, r.size) }

// measure lets the contenders take turns, so that a change in the machine's
// mood falls on all of them.
func (r row) measure(t testbed.TB, runs, seconds int) []result {
	programs := r.programs(t)
	link := interop.NewLink(t, r.lossPercent)
	load := interop.Load{Size: r.size, Seconds: seconds}

	empty := func() [][]float64 { return make([][]float64, len(programs)) }
	p50 := result{name: r.String() + " p50", unit: "s", lowerIsBetter: true, runs: empty()}
	p99 := result{name: r.String() + " p99", unit: "s", lowerIsBetter: true, runs: empty()}
	rate, perSample := result{name: r.String(), unit: "/s", runs: empty()}, 1.0
	if r.size > size.K {
		rate.unit, perSample = "b/s", 8*float64(r.size)
	}
	for range runs {
		for contender, p := range programs {
			if r.kind == throughput {
				rate.add(contender, perSample*float64(link.Stream(p, p, load))/float64(seconds))
			} else if trips := link.PingPong(p, p, load); trips.Count > 0 {
				p50.add(contender, trips.P50.Seconds())
				p99.add(contender, trips.P99.Seconds())
			}
		}
	}
	if r.kind == throughput {
		return []result{rate}
	}
	return []result{p50, p99}
}
