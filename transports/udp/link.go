package udp

import (
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// describeLink says what the open sockets offer on the chosen interfaces.
func (t *Transport) describeLink(chosen []choice) transports.Link {
	ports := t.unicast
	if t.settings.NoUnicastSockets {
		ports = t.groups
	}
	link := transports.Link{Kind: locatorKind, MaxDatagram: maxDatagram, ReceiveBuffer: ports.data.buffer}
	for _, c := range chosen {
		link.Meta.Unicast = append(link.Meta.Unicast, locator(c.address(), ports.meta.port))
		link.Data.Unicast = append(link.Data.Unicast, locator(c.address(), ports.data.port))
		link.Networks = append(link.Networks, c.prefix.Masked())
		if c.mtu > headerBytes { // Windows gives loopback none
			link.MaxDatagram = min(link.MaxDatagram, c.mtu-headerBytes)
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
			link.Announce = append(link.Announce, locator(chosen[0].address(), ports.Meta))
		}
	}
	return link
}

// throughEach lets the announcements differ from one interface to the next.
func throughEach(group rtps.Locator, chosen []choice) (groups []rtps.Locator) {
	if len(chosen) == 1 {
		return []rtps.Locator{group}
	}
	for _, c := range chosen {
		if c.multicasts() {
			groups = append(groups, transports.Through(group, c.address()))
		}
	}
	return groups
}

func anySPDP(chosen []choice) bool {
	return slices.ContainsFunc(chosen, func(c choice) bool { return c.multicastSPDP })
}

// dataReachesAll reports whether multicast data works on every chosen network.
// A locator does not say which network it is for, so a group that only some can
// use would lose the peers on the others. Loopback needs no multicast of its
// own, as this host hears what it sends elsewhere.
func dataReachesAll(chosen []choice) bool {
	return slices.ContainsFunc(chosen, func(c choice) bool { return c.multicastData }) &&
		!slices.ContainsFunc(chosen, func(c choice) bool { return !c.multicastData && !c.loopback })
}

func locator(address netip.Addr, port uint16) rtps.Locator {
	return rtps.UDPLocator(netip.AddrPortFrom(address, port))
}
