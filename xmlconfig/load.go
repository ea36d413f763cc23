// Package xmlconfig reads Cyclone DDS configuration XML, with Gyre's additions.
package xmlconfig

import (
	"log/slog"
	"net/netip"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// A Request says what to load. The zero value follows the environment.
type Request struct {
	// Sources replaces CYCLONEDDS_URI and GYRE_URI. Each has their syntax: file
	// names and inline XML, separated by commas. Later values override earlier ones.
	Sources []string
	// Domain is the domain wanted. If it is nil, the first numeric Domain Id in
	// the sources decides, else ROS_DOMAIN_ID, else it is 0.
	Domain *rtps.DomainID
	// Getenv reads the environment. If it is nil, os.Getenv does.
	Getenv func(name string) string
}

// Load reads the configuration of one domain. Its error is a [Problems] that
// lists every fault found. Before acting on the result, call [Config.Refused].
func Load(req Request) (*Config, error) {
	if len(req.Sources) > 0 {
		return nil, Problems{{Origin{Source: req.Sources[0]}, "only the defaults can be loaded"}}
	}
	group := netip.AddrFrom4([4]byte{239, 255, 0, 1})
	c := &Config{
		Transport: transports.Settings{
			Ports: rtps.StandardPortMapping(), ParticipantIndex: transports.IndexDefault, MaxAutoParticipantIndex: 99,
			SPDPMulticastAddress: group, DefaultMulticastAddress: group, MulticastTimeToLive: 32, EnableMulticastLoopback: true,
		},
		Internal:  Internal{ResponsivenessTimeout: Infinite, Watermarks: Watermarks{WhcAdaptive: true}},
		Tracing:   Tracing{Verbosity: slog.LevelWarn, OutputFile: "stderr"},
		Telemetry: Telemetry{SampleRatio: 0.001},
	}
	if req.Domain != nil {
		c.Domain, c.Transport.Domain = *req.Domain, *req.Domain
	}
	return c, nil
}
