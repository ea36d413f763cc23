package discovery

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// A district is the destinations on one attached network. They are told only the
// address on that network, since Cyclone sends to the lowest that it is told,
// whether or not it has a route there. The zero network stands for all others.
type district struct {
	network netip.Prefix
	to      []rtps.Locator
}

func (d *Directory) districts(to []rtps.Locator) (all []district) {
	if len(d.link.Networks) < 2 {
		return []district{{to: to}}
	}
	for _, l := range to {
		network := d.networkOf(l)
		i := slices.IndexFunc(all, func(d district) bool { return d.network == network })
		if i < 0 {
			i, all = len(all), append(all, district{network: network})
		}
		all[i].to = append(all[i].to, l)
	}
	return all
}

// networkOf returns the network whose address a destination is told, or zero
// for all, which a peer needs to send over each.
func (d *Directory) networkOf(l rtps.Locator) netip.Prefix {
	i := d.networkIndex(l)
	if i < 0 || d.Config.General.RedundantNetworking || len(d.link.Networks) < 2 {
		return netip.Prefix{}
	}
	return d.link.Networks[i]
}

// networkIndex returns the attached network that a locator is on, or -1.
func (d *Directory) networkIndex(l rtps.Locator) int {
	if _, i, ok := transports.SplitVia(l); ok && i < len(d.link.Networks) {
		return i
	}
	address, ok := transports.Egress(l)
	if !ok {
		address = addressOf(l)
	}
	return slices.IndexFunc(d.link.Networks, func(n netip.Prefix) bool { return n.Contains(address) })
}

// addressOf returns the IP address of a locator, or zero if it has none.
func addressOf(l rtps.Locator) netip.Addr {
	address, _ := l.AddrPort()
	return address.Addr()
}

func (d *Directory) describe(l *local, network netip.Prefix) *wire.Participant {
	p := &wire.Participant{
		Prefix: l.Prefix, Vendor: rtps.VendorUnknown, IsGyre: true, Before25: d.Config.Compatibility.Protocol21,
		Domain: d.Config.Transport.Domain, HasDomain: true, Tag: d.Config.Discovery.Tag,
		Builtins: l.Builtins, Lease: d.Lease(), UserData: l.UserData, Name: l.Name,
		MetaUnicast: d.locatorsOn(network, d.link.Meta.Unicast, l.Port), MetaMulticast: d.link.Meta.Multicast,
		DataUnicast: d.locatorsOn(network, d.link.Data.Unicast, l.Port), DataMulticast: d.link.Data.Multicast,
		ReceiveBuffer: d.link.ReceiveBuffer,
	}
	for _, other := range d.links {
		if other.Kind != d.link.Kind {
			p.MetaUnicast, p.DataUnicast = append(p.MetaUnicast, other.Meta.Unicast...), append(p.DataUnicast, other.Data.Unicast...)
		}
	}
	return p
}

// locatorsOn returns those of the link's unicast locators that are on a network,
// at a participant's own port unless that is 0.
func (d *Directory) locatorsOn(network netip.Prefix, link []rtps.Locator, port uint32) (own []rtps.Locator) {
	for i, locator := range link {
		// An external address is not within the network of its interface.
		there := network.Contains(addressOf(locator)) || len(d.link.Interfaces) == len(link) && d.link.Networks[i] == network
		if there || !network.IsValid() {
			locator.Port = cmp.Or(port, locator.Port)
			own = append(own, locator)
		}
	}
	return own
}

// addLocators completes what is known of a peer from the same announcement, as
// it was made on another network.
func (p *peer) addLocators(announced *wire.Participant) {
	const most = 32
	add := func(known, more []rtps.Locator) []rtps.Locator {
		for _, l := range more {
			if len(known) < most && !slices.Contains(known, l) {
				known = append(known, l)
			}
		}
		return known
	}
	p.MetaUnicast, p.DataUnicast = add(p.MetaUnicast, announced.MetaUnicast), add(p.DataUnicast, announced.DataUnicast)
}
