package discovery

import (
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
	return &wire.Participant{
		Prefix: l.Prefix, Vendor: rtps.VendorUnknown, IsGyre: true, Before25: d.Config.Compatibility.Protocol21,
		Domain: d.Config.Transport.Domain, HasDomain: true, Tag: d.Config.Discovery.Tag,
		Builtins: l.Builtins, Lease: d.Lease(), UserData: l.UserData, Name: l.Name,
		MetaUnicast: l.locators(d.link.Meta.Unicast, network), MetaMulticast: d.link.Meta.Multicast,
		DataUnicast: l.locators(d.link.Data.Unicast, network), DataMulticast: d.link.Data.Multicast,
		ReceiveBuffer: d.link.ReceiveBuffer,
	}
}

// locators returns the participant's share of the link's locators on a network.
func (l *local) locators(link []rtps.Locator, network netip.Prefix) (own []rtps.Locator) {
	for _, locator := range link {
		if network.IsValid() && !network.Contains(addressOf(locator)) {
			continue
		}
		if l.Port != 0 {
			locator.Port = l.Port
		}
		own = append(own, locator)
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
