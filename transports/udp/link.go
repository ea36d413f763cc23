package udp

import (
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// describeLink says what the open sockets offer on the chosen interfaces.
func (t *Transport) describeLink(chosen []nic.Choice) transports.Link {
	ports := t.unicast
	if t.settings.NoUnicastSockets {
		ports = t.groups
	}
	link := transports.Link{Kind: t.family.kind, MaxDatagram: maxDatagram, ReceiveBuffer: ports.data.buffer}
	for _, c := range chosen {
		link.Meta.Unicast = append(link.Meta.Unicast, locator(c.Advertised, ports.meta.port))
		link.Data.Unicast = append(link.Data.Unicast, locator(c.Advertised, ports.data.port))
		link.Networks = append(link.Networks, c.Prefix.Masked())
		link.Interfaces = append(link.Interfaces, c.ForLink())
		if c.MTU > t.family.headerBytes { // Windows gives loopback none
			link.MaxDatagram = min(link.MaxDatagram, c.MTU-t.family.headerBytes)
		}
	}

	if group := t.settings.DefaultMulticastAddress; !network.IsSourceSpecific(group) && t.reachesAll(chosen, allowsASM) {
		link.Meta.Multicast = []rtps.Locator{locator(group, t.groupPorts.Meta)}
		link.Data.Multicast = []rtps.Locator{locator(group, t.groupPorts.Data)}
	}
	// Peers would join for the external address, which is not the source of what is sent.
	translated := slices.ContainsFunc(chosen, func(c nic.Choice) bool { return c.Advertised != c.Address() })
	link.SourceSpecific = canJoinSources && !translated && t.reachesAll(chosen, allowsSSM)

	if anySPDP(chosen) {
		link.Announce = throughEach(locator(t.settings.SPDPMulticastAddress, t.groupPorts.Meta), chosen)
	} else if len(chosen) > 0 {
		for _, ports := range wellKnownPorts(t.settings) {
			link.Announce = append(link.Announce, locator(chosen[0].Address(), ports.Meta))
		}
		if chosen[0].Hails && len(t.routes.Load().multicast) == 1 && len(chosen) == 1 {
			link.Announce = append(link.Announce, locator(t.settings.SPDPMulticastAddress, t.groupPorts.Meta))
		}
	}
	return link
}

// throughEach lets the announcements differ from one interface to the next.
func throughEach(group rtps.Locator, chosen []nic.Choice) (groups []rtps.Locator) {
	if len(chosen) == 1 {
		return []rtps.Locator{group}
	}
	for i, c := range chosen {
		switch {
		case !c.Allows.SPDP:
		case c.Address().Is4():
			groups = append(groups, transports.Through(group, c.Address()))
		default:
			groups = append(groups, transports.Via(group, i))
		}
	}
	return groups
}

func anySPDP(chosen []nic.Choice) bool {
	return slices.ContainsFunc(chosen, func(c nic.Choice) bool { return c.Allows.SPDP })
}

// reachesAll reports whether a kind of multicast works both ways on every chosen
// network. A locator does not say which network it is for, so a group that only
// some can use would lose the peers on the others. Loopback needs no multicast
// of its own, as this host hears what it sends elsewhere.
func (t *Transport) reachesAll(chosen []nic.Choice, allowed func(nic.Multicast) bool) bool {
	works := func(c nic.Choice) bool {
		return allowed(c.Allows) && slices.ContainsFunc(t.listeners, func(l listener) bool { return covers(l.Interface, c.Index) })
	}
	return t.groups.meta != nil && slices.ContainsFunc(chosen, works) &&
		!slices.ContainsFunc(chosen, func(c nic.Choice) bool { return !works(c) && !c.Loopback })
}

func locator(address netip.Addr, port uint16) rtps.Locator {
	return rtps.UDPLocator(netip.AddrPortFrom(address, port))
}
