package host

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// checkHeeded fails if a plugin has taken no notice of a setting that decides who
// talks to whom, as one that predates the setting does. Those about interfaces
// came together with Link.Interfaces, and concern only UDP and TCP.
func checkHeeded(s network.Settings, link transports.Link) error {
	if link.Kind == rtps.LocatorUDPv4 && (s.Protocol.IsIPv6() || s.Protocol.IsTCP()) {
		return errors.New(`it opened UDP on IPv4, but General/Transport asks for IPv6 or TCP; set that to "udp", or use a plugin that can do as asked`)
	}
	if _, onIP := (rtps.Locator{Kind: link.Kind, Port: 1}).AddrPort(); !onIP || len(link.Interfaces) > 0 {
		return nil
	}
	const doubt = "it reports no interfaces, so it may not act on "
	if s.Logger != nil && (s.DontRoute || len(s.AssumeMulticastCapable) > 0) {
		s.Logger.Warn("a transport plugin: " + doubt + "General/DontRoute or Internal/AssumeMulticastCapable")
	}
	var option string
	switch {
	case s.ExternalNetworkAddress != "":
		option = "General/ExternalNetworkAddress"
	case s.MulticastRecv.On != network.RecvPreferred:
		option = "General/MulticastRecvNetworkInterfaceAddresses"
	case slices.ContainsFunc(s.Interfaces, func(i network.Interface) bool { return i.AllowMulticast != network.MulticastDefault }):
		option = "a NetworkInterface's allow_multicast"
	default:
		return nil
	}
	return fmt.Errorf(doubt+"%s; remove that, or use a plugin that can do as asked", option)
}
