package dns

import (
	"net/netip"

	"github.com/gyredds/gyre/plugins/internal/wellknown"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps/network"
)

// expand returns the addresses for places, in which port 0 stands for the
// well-known ones. If not all fit, it leaves out the highest participant indices
// rather than whole hosts.
func expand(places []netip.AddrPort, s network.Settings) (addresses []strategy.Address, complete bool) {
	seen := make(map[netip.AddrPort]bool)
	add := func(place netip.AddrPort) (fits bool) {
		if !seen[place] && len(addresses) < strategy.MaxAddresses {
			seen[place] = true
			addresses = append(addresses, strategy.Address{Locator: wellknown.Locator(s.Protocol, place)})
		}
		return seen[place]
	}

	var hosts []netip.Addr
	for _, place := range places {
		if place.Port() == 0 {
			hosts = append(hosts, place.Addr())
		} else if !add(place) {
			return addresses, false
		}
	}
	for _, port := range wellknown.Ports(s) {
		for _, host := range hosts {
			if !add(netip.AddrPortFrom(host, port)) {
				return addresses, false
			}
		}
	}
	return addresses, true
}
