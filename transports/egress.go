package transports

import (
	"net/netip"

	"github.com/gyredds/gyre/rtps"
)

// Through returns the locator of an IPv4 group on the one interface that has the
// given address. That goes in bytes which a UDPv4 locator leaves unused, so such
// a locator is for [Link.Announce] only, and never advertised.
func Through(group rtps.Locator, own netip.Addr) rtps.Locator {
	copy(group.Address[8:12], own.AsSlice())
	return group
}

// Egress returns the address that [Through] put in a locator, if it did.
func Egress(group rtps.Locator) (own netip.Addr, ok bool) {
	own = netip.AddrFrom4([4]byte(group.Address[8:12]))
	return own, group.Kind == rtps.LocatorUDPv4 && !own.IsUnspecified()
}

const portBits = 16

// Via is like [Through] for an IPv6 group, whose locator has no unused bytes but
// in its port. It names the interface by its index in [Link.Networks].
func Via(group rtps.Locator, network int) rtps.Locator {
	group.Port |= uint32(network+1) << portBits
	return group
}

// SplitVia returns what [Via] was given, if l is its result.
func SplitVia(l rtps.Locator) (group rtps.Locator, network int, ok bool) {
	if l.Kind != rtps.LocatorUDPv6 || l.Port>>portBits == 0 {
		return l, 0, false
	}
	network = int(l.Port>>portBits) - 1
	l.Port &= 1<<portBits - 1
	return l, network, true
}
