package udp

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/nic"
)

const recvOption = "General/MulticastRecvNetworkInterfaceAddresses"

// A listener is an interface on which groups are joined.
type listener struct {
	nic.Interface // with index 0, the one that the system picks
	allows        nic.Multicast
}

// A recvPolicy says which interfaces are listeners.
type recvPolicy struct {
	on     network.RecvInterfaces
	listed []netip.Addr
}

func newRecvPolicy(ctx context.Context, settings network.Settings, present []nic.Interface, home nic.Binding) (recvPolicy, error) {
	p := recvPolicy{on: settings.MulticastRecv.On}
	if p.on == network.RecvAny && home.Pinned() {
		p.on = network.RecvPreferred // the system would pick another than loopback
	}
	if p.on != network.RecvListed {
		return p, nil
	}
	for _, host := range settings.MulticastRecv.Addresses {
		addresses, err := nic.FamilyOf(settings.Protocol).Resolve(ctx, host)
		if err != nil {
			return p, fmt.Errorf("%s lists %q, which is %w", recvOption, host, err)
		}
		addresses = slices.DeleteFunc(addresses, func(address netip.Addr) bool {
			return !slices.ContainsFunc(present, func(i nic.Interface) bool { return i.Is(address) })
		})
		if len(addresses) == 0 {
			return p, fmt.Errorf("%s lists %q, which is the address of no interface; those that are up are: %s", recvOption, host, nic.Describe(present))
		}
		p.listed = append(p.listed, addresses...)
	}
	return p, nil
}

// looksBeyondLoopback reports whether the user asks for another interface.
func (p recvPolicy) looksBeyondLoopback() bool {
	return p.on == network.RecvAll || slices.ContainsFunc(p.listed, func(address netip.Addr) bool { return !address.IsLoopback() })
}

// listeners applies the policy. An interface that is not chosen takes the kinds
// of group that some chosen one allows.
func (p recvPolicy) listeners(present []nic.Interface, chosen []nic.Choice) []listener {
	var all []listener
	add := func(i nic.Interface, allows nic.Multicast) {
		if !slices.ContainsFunc(all, func(l listener) bool { return l.Index == i.Index }) {
			all = append(all, listener{i, allows})
		}
	}
	var together nic.Multicast
	for _, c := range chosen {
		together = nic.Multicast{SPDP: together.SPDP || c.Allows.SPDP, ASM: together.ASM || c.Allows.ASM, SSM: together.SSM || c.Allows.SSM}
		if p.on == network.RecvPreferred || p.on == network.RecvAll || p.lists(c.Index, present) {
			add(c.Interface, c.Allows)
		}
	}
	for _, i := range present {
		if p.on == network.RecvAll && i.Multicast || p.lists(i.Index, present) {
			add(i, together)
		}
	}
	if p.on == network.RecvAny && len(chosen) > 0 {
		add(nic.Interface{Prefix: chosen[0].Prefix}, together) // so the system picks again when the address changes
	}
	return slices.DeleteFunc(all, func(l listener) bool { return !l.allows.Any() })
}

// lists reports whether one of the addresses of an interface is listed.
func (p recvPolicy) lists(index int, present []nic.Interface) bool {
	return slices.ContainsFunc(present, func(i nic.Interface) bool { return i.Index == index && slices.ContainsFunc(p.listed, i.Is) })
}

// covers reports whether joining on an interface, which may be left to the
// system, brings in what arrives at the given index.
func covers(on nic.Interface, index int) bool { return on.Index == index || on.Index == 0 }
