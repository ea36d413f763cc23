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

func cycloneTable() table {
	t := table{
		legend:     "A ratio above 1 means that Gyre is ahead.",
		contenders: []string{"Gyre", "Cyclone default", "Cyclone tuned"},
		ratios:     []ratio{{heading: "vs default", to: 1, merit: true}, {heading: "vs tuned", to: 2, merit: true}},
	}
	for _, loss := range []float64{0, 2} {
		group, tuning := "clean", tunedForCleanLink
		if loss > 0 {
			group, tuning = fmt.Sprint("loss", loss), tunedForLoss
		}
		programs := func(t testbed.TB) []interop.Program {
			return []interop.Program{interop.Gyre(t), interop.Cyclone(t), interop.Cyclone(t, "CYCLONEDDS_URI="+tuning)}
		}
		for _, k := range []kind{roundTrip, throughput} {
			for _, s := range []size.Bytes{32, size.K, 64 * size.K, size.M} {
				t.rows = append(t.rows, row{group, loss, k, s, programs})
			}
		}
	}
	return t
}
