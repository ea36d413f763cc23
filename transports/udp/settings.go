package udp

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// What depends on the version of IP.
const (
	protocol    = "udp4"
	locatorKind = rtps.LocatorUDPv4
	headerBytes = 20 + 8 // IP and UDP
	maxDatagram = 65535 - headerBytes
)

func inFamily(address netip.Addr) bool { return address.Is4() }
func wildcard() netip.Addr             { return netip.IPv4Unspecified() }
func localhost() netip.Addr            { return netip.AddrFrom4([4]byte{127, 0, 0, 1}) }
func standardGroup() netip.Addr        { return netip.AddrFrom4([4]byte{239, 255, 0, 1}) }

// complete checks the settings and fills in those that are unset.
func complete(s network.Settings) (network.Settings, error) {
	if len(s.Params) > 0 {
		return s, fmt.Errorf("unknown Param %q: this transport takes none", slices.Min(slices.Collect(maps.Keys(s.Params))))
	}
	if s.Logger == nil {
		s.Logger = slog.New(slog.DiscardHandler)
	}
	if s.ParticipantIndex < network.IndexNone {
		return s, fmt.Errorf("the Discovery/ParticipantIndex %d is not an index", s.ParticipantIndex)
	}
	if s.AllowMulticast > network.MulticastAlways {
		return s, fmt.Errorf("the General/AllowMulticast value %d is unknown", s.AllowMulticast)
	}
	if _, err := s.Ports.Multicast(s.Domain); err != nil {
		return s, fmt.Errorf("%w; change the domain or Discovery/Ports", err)
	}

	s.SPDPMulticastAddress = cmp.Or(s.SPDPMulticastAddress, standardGroup())
	s.DefaultMulticastAddress = cmp.Or(s.DefaultMulticastAddress, s.SPDPMulticastAddress)
	return s, cmp.Or(
		checkGroup("Discovery/SPDPMulticastAddress", s.SPDPMulticastAddress),
		checkGroup("Discovery/DefaultMulticastAddress", s.DefaultMulticastAddress),
	)
}

func checkGroup(option string, group netip.Addr) error {
	if !inFamily(group) || !group.IsMulticast() {
		return fmt.Errorf("%s is %s, which is not an IPv4 multicast address", option, group)
	}
	return nil
}
