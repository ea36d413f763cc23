package dns

import (
	"net/netip"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// maxProbedPorts is as for Discovery/Peers.
const maxProbedPorts = 1024

// wellKnownPorts returns where the processes of a host may listen, likeliest first.
func wellKnownPorts(s network.Settings) (ports []uint16) {
	if s.Protocol.IsTCP() && s.TCP.Port != 0 {
		return []uint16{s.TCP.Port} // the peer probably has the same file
	}
	for index := range min(s.MaxAutoParticipantIndex, maxProbedPorts-1) + 1 {
		if unicast, err := s.Ports.Unicast(s.Domain, index); err == nil {
			ports = append(ports, unicast.Meta)
		}
	}
	return ports
}

// expand returns the addresses for places, in which port 0 stands for the
// well-known ones. If not all fit, it leaves out the highest participant indices
// rather than whole hosts.
func expand(places []netip.AddrPort, s network.Settings) (addresses []strategy.Address, complete bool) {
	locator := rtps.UDPLocator
	if s.Protocol.IsTCP() {
		locator = rtps.TCPLocator
	}
	seen := make(map[netip.AddrPort]bool)
	add := func(place netip.AddrPort) (fits bool) {
		if !seen[place] && len(addresses) < strategy.MaxAddresses {
			seen[place] = true
			addresses = append(addresses, strategy.Address{Locator: locator(place)})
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
	for _, port := range wellKnownPorts(s) {
		for _, host := range hosts {
			if !add(netip.AddrPortFrom(host, port)) {
				return addresses, false
			}
		}
	}
	return addresses, true
}
