// Package wellknown says where a peer may listen on a host that is named without a port.
package wellknown

import (
	"net/netip"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

const maxPorts = 1024

// Ports returns those for discovery, from the lowest participant index up.
func Ports(s network.Settings) (ports []uint16) {
	if s.Protocol.IsTCP() && s.TCP.Port != 0 {
		return []uint16{s.TCP.Port} // the peer probably has the same file
	}
	for index := range min(s.MaxAutoParticipantIndex, maxPorts-1) + 1 {
		if unicast, err := s.Ports.Unicast(s.Domain, index); err == nil {
			ports = append(ports, unicast.Meta)
		}
	}
	return ports
}

// Locator returns an address as the protocol of General/Transport has it.
func Locator(protocol network.Protocol, address netip.AddrPort) rtps.Locator {
	if protocol.IsTCP() {
		return rtps.TCPLocator(address)
	}
	return rtps.UDPLocator(address)
}
