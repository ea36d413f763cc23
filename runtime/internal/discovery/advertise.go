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

func (d *Directory) networkOf(l rtps.Locator) netip.Prefix {
	address, ok := transports.Egress(l)
	if !ok {
		udp, _ := l.UDP()
		address = udp.Addr()
	}
	if i := slices.IndexFunc(d.link.Networks, func(n netip.Prefix) bool { return n.Contains(address) }); i >= 0 {
		return d.link.Networks[i]
	}
	return netip.Prefix{}
}

func (d *Directory) describe(l *local, network netip.Prefix) *wire.Participant {
	return &wire.Participant{
		Prefix: l.Prefix, Vendor: rtps.VendorUnknown, IsGyre: true,
		Domain: d.Config.Transport.Domain, HasDomain: true, Tag: d.Config.Discovery.Tag,
		Builtins: l.Builtins, Lease: d.Lease(), UserData: l.UserData,
		MetaUnicast: l.locators(d.link.Meta.Unicast, network), MetaMulticast: d.link.Meta.Multicast,
		DataUnicast: l.locators(d.link.Data.Unicast, network), DataMulticast: d.link.Data.Multicast,
		ReceiveBuffer: d.link.ReceiveBuffer,
	}
}

// locators returns the participant's share of the link's locators on a network.
func (l *local) locators(link []rtps.Locator, network netip.Prefix) (own []rtps.Locator) {
	for _, locator := range link {
		if address, _ := locator.UDP(); network.IsValid() && !network.Contains(address.Addr()) {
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
