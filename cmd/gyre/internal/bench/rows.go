package main

import (
	"fmt"

	"github.com/gyredds/gyre/cmd/gyre/internal/interop"
	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// Cyclone's defaults are far from its best, which differs with the link.
const (
	tunedForCleanLink = `<General><MaxMessageSize>65500B</MaxMessageSize><FragmentSize>64000B</FragmentSize></General>
		<Internal>
			<Watermarks><WhcHigh>4MB</WhcHigh></Watermarks>
			<SocketReceiveBufferSize min="default" max="16MB"/>
		</Internal>`
	tunedForLoss = `<General><MaxMessageSize>1456B</MaxMessageSize></General>
		<Internal>
			<AckDelay>1ms</AckDelay><NackDelay>1ms</NackDelay><AutoReschedNackDelay>5ms</AutoReschedNackDelay>
			<HeartbeatInterval min="1ms" minsched="1ms">2ms</HeartbeatInterval>
		</Internal>`
)

// The contenders, each of which talks to itself.
const (
	gyre = iota
	cycloneDefault
	cycloneTuned
	contenders
)

type kind string

const (
	roundTrip  kind = "roundtrip"
	throughput kind = "throughput"
)

// A row is one load on one link.
type row struct {
	lossPercent float64
	kind        kind
	size        size.Bytes
}

func allRows() (rows []row) {
	for _, loss := range []float64{0, 2} {
		for _, k := range []kind{roundTrip, throughput} {
			for _, s := range []size.Bytes{32, size.K, 64 * size.K, size.M} {
				rows = append(rows, row{loss, k, s})
			}
		}
	}
	return rows
}

func (r row) String() string {
	link := "clean"
	if r.lossPercent > 0 {
		link = fmt.Sprint("loss", r.lossPercent)
	}
	return fmt.Sprintf("%s/%s/%v", link, r.kind, r.size)
}

// measure lets the contenders take turns, so that a change in the machine's
// mood falls on all of them.
func (r row) measure(t testbed.TB, runs, seconds int) []result {
	tuning := tunedForCleanLink
	if r.lossPercent > 0 {
		tuning = tunedForLoss
	}
	programs := [contenders]interop.Program{
		gyre:           interop.Gyre(t),
		cycloneDefault: interop.Cyclone(t),
		cycloneTuned:   interop.Cyclone(t, "CYCLONEDDS_URI="+tuning),
	}
	link := interop.NewLink(t, r.lossPercent)
	load := interop.Load{Size: r.size, Seconds: seconds}

	p50 := result{name: r.String() + " p50", unit: "s", lowerIsBetter: true}
	p99 := result{name: r.String() + " p99", unit: "s", lowerIsBetter: true}
	rate, perSample := result{name: r.String(), unit: "/s"}, 1.0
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
