package udp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/gyredds/gyre/rtps/network"
)

// complete checks the settings and fills in those that are unset.
func complete(s network.Settings) (network.Settings, error) {
	if s.Protocol != network.UDP4 && s.Protocol != network.UDP6 {
		return s, errors.New(`this transport needs General/Transport to be "udp" or "udp6"`)
	}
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
	if s.MulticastRecv.On > network.RecvListed {
		return s, fmt.Errorf("the %s value %d is unknown", recvOption, s.MulticastRecv.On)
	}
	return completeGroups(s)
}

func completeGroups(s network.Settings) (network.Settings, error) {
	f := familyOf(s.Protocol)
	// As in Cyclone, the documented default means the standard group of IPv6 too.
	if !s.SPDPMulticastAddress.IsValid() || s.SPDPMulticastAddress == familyOf(network.UDP4).standardGroup {
		s.SPDPMulticastAddress = f.standardGroup
	}
	s.DefaultMulticastAddress = cmp.Or(s.DefaultMulticastAddress, s.SPDPMulticastAddress)
	const notAGroup = "the Discovery/%s is %s, which is not an %s multicast address"
	switch {
	case !f.isGroup(s.SPDPMulticastAddress):
		return s, fmt.Errorf(notAGroup, "SPDPMulticastAddress", s.SPDPMulticastAddress, f.Family)
	case !f.isGroup(s.DefaultMulticastAddress):
		return s, fmt.Errorf(notAGroup, "DefaultMulticastAddress", s.DefaultMulticastAddress, f.Family)
	case network.IsSourceSpecific(s.SPDPMulticastAddress):
		return s, fmt.Errorf("the Discovery/SPDPMulticastAddress is %s, which is source-specific, but announcements come from unknown sources; "+
			"use a group such as %s", s.SPDPMulticastAddress, f.standardGroup)
	}
	return s, nil
}
