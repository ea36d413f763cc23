package udp

import (
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// describeLink says what the open sockets offer on the chosen interfaces.
func (t *Transport) describeLink(chosen []nic.Choice) transports.Link {
	ports := t.unicast
	if t.settings.NoUnicastSockets {
		ports = t.groups
	}
	link := transports.Link{Kind: locatorKind, MaxDatagram: maxDatagram, ReceiveBuffer: ports.data.buffer}
	for _, c := range chosen {
		link.Meta.Unicast = append(link.Meta.Unicast, locator(c.Address(), ports.meta.port))
		link.Data.Unicast = append(link.Data.Unicast, locator(c.Address(), ports.data.port))
		link.Networks = append(link.Networks, c.Prefix.Masked())
		if c.MTU > headerBytes { // Windows gives loopback none
			link.MaxDatagram = min(link.MaxDatagram, c.MTU-headerBytes)
		}
	}

	haveGroups := t.groups.meta != nil
	if haveGroups && dataReachesAll(chosen) {
		link.Meta.Multicast = []rtps.Locator{locator(t.settings.DefaultMulticastAddress, t.groups.meta.port)}
		link.Data.Multicast = []rtps.Locator{locator(t.settings.DefaultMulticastAddress, t.groups.data.port)}
	}
	if haveGroups && anySPDP(chosen) {
		link.Announce = throughEach(locator(t.settings.SPDPMulticastAddress, t.groups.meta.port), chosen)
	} else if len(chosen) > 0 {
		for _, ports := range wellKnownPorts(t.settings) {
			link.Announce = append(link.Announce, locator(chosen[0].Address(), ports.Meta))
		}
	}
	return link
}

// throughEach lets the announcements differ from one interface to the next.
func throughEach(group rtps.Locator, chosen []nic.Choice) (groups []rtps.Locator) {
	if len(chosen) == 1 {
		return []rtps.Locator{group}
	}
	for _, c := range chosen {
		if c.Allows.Any() {
			groups = append(groups, transports.Through(group, c.Address()))
		}
	}
	return groups
}

func anySPDP(chosen []nic.Choice) bool {
	return slices.ContainsFunc(chosen, func(c nic.Choice) bool { return c.Allows.SPDP })
}

// dataReachesAll reports whether multicast data works on every chosen network.
// A locator does not say which network it is for, so a group that only some can
// use would lose the peers on the others. Loopback needs no multicast of its
// own, as this host hears what it sends elsewhere.
func dataReachesAll(chosen []nic.Choice) bool {
	return slices.ContainsFunc(chosen, func(c nic.Choice) bool { return c.Allows.ASM }) &&
		!slices.ContainsFunc(chosen, func(c nic.Choice) bool { return !c.Allows.ASM && !c.Loopback })
}

func locator(address netip.Addr, port uint16) rtps.Locator {
	return rtps.UDPLocator(netip.AddrPortFrom(address, port))
}
