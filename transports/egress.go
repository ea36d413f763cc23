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
