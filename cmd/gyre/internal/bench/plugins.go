package main

import (
	"github.com/gyredds/gyre/cmd/gyre/internal/interop"
	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// Both hosts load the plugin, which lies beside gyre.
const (
	overRings = `<Plugins><Transport Name="udp"/></Plugins>`
	overGRPC  = `<Plugins><Transport Name="udp" DataPath="grpc"/></Plugins>`
	admitsAll = `<Plugins><QosPolicy Name="ratelimit"><Param Name="SamplesPerSecond">1e12</Param></QosPolicy></Plugins>`
)

func pluginsTable() table {
	t := table{
		legend:     "A ratio is the figure with a plugin, divided by the built-in's.",
		contenders: []string{"Built in", "UDP over rings", "UDP over gRPC", "Admit hook"},
		ratios:     []ratio{{heading: "rings", of: 1}, {heading: "gRPC", of: 2}, {heading: "admit", of: 3}},
	}
	for _, k := range []kind{roundTrip, throughput} {
		for _, s := range []size.Bytes{size.K, 64 * size.K} {
			programs := func(t testbed.TB) []interop.Program {
				all := []interop.Program{interop.Gyre(t), interop.Gyre(t, "GYRE_URI="+overRings), interop.Gyre(t, "GYRE_URI="+overGRPC)}
				if s == size.K {
					all = append(all, interop.Gyre(t, "GYRE_URI="+admitsAll))
				}
				return all
			}
			t.rows = append(t.rows, row{"plugins", 0, k, s, programs})
		}
	}
	return t
}
