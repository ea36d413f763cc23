package rtps_test

import (
	"math"
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestStandardPorts(t *testing.T) {
	mapping := rtps.StandardPortMapping()
	for _, c := range []struct {
		domain             rtps.DomainID
		index              uint32
		multicast, unicast rtps.Ports
	}{
		{0, 0, rtps.Ports{Meta: 7400, Data: 7401}, rtps.Ports{Meta: 7410, Data: 7411}},
		{1, 3, rtps.Ports{Meta: 7650, Data: 7651}, rtps.Ports{Meta: 7666, Data: 7667}},
		{232, 62, rtps.Ports{Meta: 65400, Data: 65401}, rtps.Ports{Meta: 65534, Data: 65535}},
	} {
		if got, err := mapping.Multicast(c.domain); got != c.multicast || err != nil {
			t.Errorf("Multicast(%d) = %v, %v; want %v", c.domain, got, err, c.multicast)
		}
		if got, err := mapping.Unicast(c.domain, c.index); got != c.unicast || err != nil {
			t.Errorf("Unicast(%d, %d) = %v, %v; want %v", c.domain, c.index, got, err, c.unicast)
		}
	}
}

func TestPortsOutOfRangeAreErrors(t *testing.T) {
	const most = math.MaxUint32
	for name, c := range map[string]struct {
		mapping rtps.PortMapping
		domain  rtps.DomainID
		index   uint32
	}{
		"domain":           {rtps.StandardPortMapping(), 233, 0},
		"index":            {rtps.StandardPortMapping(), 232, 63},
		"port 0":           {rtps.PortMapping{UnicastDataOffset: 1}, 0, 0},
		"wraps at 32 bits": {rtps.StandardPortMapping(), 0, 1 << 31},
		"wraps at 64 bits": {rtps.PortMapping{Base: 7400, DomainGain: most, ParticipantGain: 2}, most, most},
	} {
		if got, err := c.mapping.Unicast(c.domain, c.index); err == nil {
			t.Errorf("%s: got ports %v, want an error", name, got)
		}
	}
}
