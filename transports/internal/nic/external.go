package nic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps/network"
)

// resolveExternal returns General/ExternalNetworkAddress, or zero if it is unset.
func resolveExternal(ctx context.Context, s network.Settings) (netip.Addr, error) {
	family := FamilyOf(s.Protocol)
	if s.ExternalNetworkBits != 0 && family != IPv4 {
		return netip.Addr{}, errors.New("the option General/ExternalNetworkMask is for IPv4 only; remove it")
	}
	if s.ExternalNetworkBits < 0 || s.ExternalNetworkBits > 32 {
		return netip.Addr{}, fmt.Errorf("the General/ExternalNetworkMask has %d bits, and must have 0 to 32", s.ExternalNetworkBits)
	}
	if s.ExternalNetworkAddress == "" {
		return netip.Addr{}, nil
	}
	addresses, err := family.Resolve(ctx, s.ExternalNetworkAddress)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("the General/ExternalNetworkAddress %q is %w", s.ExternalNetworkAddress, err)
	}
	external := addresses[0].WithZone("")
	if external.IsUnspecified() || external.IsMulticast() {
		return netip.Addr{}, fmt.Errorf(`the General/ExternalNetworkAddress %s is not the address of a host; give the one that peers reach, or "auto"`, external)
	}
	return external, nil
}

func (s Selector) checkExternal(chosen []Choice) error {
	outward := slices.DeleteFunc(slices.Clone(chosen), func(c Choice) bool { return c.Loopback })
	if s.external.IsValid() && len(outward) != 1 {
		return fmt.Errorf("the option General/ExternalNetworkAddress needs exactly one selected interface that is not loopback, "+
			"but the selection is %s; change General/Interfaces", Describe(chosen))
	}
	return nil
}

// advertiseExternal gives the external address to the first interface that is
// not loopback. There is a second only if an optional one has appeared.
func (s Selector) advertiseExternal(chosen []Choice) {
	if i := slices.IndexFunc(chosen, func(c Choice) bool { return !c.Loopback }); i >= 0 && s.external.IsValid() {
		chosen[i].Advertised = s.external
	}
}

// A NAT maps the addresses that this host and its neighbours advertise to those
// at which it reaches them. The zero NAT maps none.
type NAT struct {
	outside netip.Prefix // the external address, with the length of its mask
	inside  netip.Addr
}

// NAT returns the mapping for a choice of interfaces.
func (s Selector) NAT(chosen []Choice) NAT {
	if !s.external.IsValid() {
		return NAT{}
	}
	if i := slices.IndexFunc(chosen, func(c Choice) bool { return c.Advertised == s.external }); i >= 0 {
		bits := cmp.Or(s.settings.ExternalNetworkBits, s.external.BitLen())
		return NAT{netip.PrefixFrom(s.external, bits), chosen[i].Address()}
	}
	return NAT{netip.PrefixFrom(s.external, s.external.BitLen()), s.family.Localhost()} // the interface is down
}

// Inside returns where to send what is meant for host.
func (n *NAT) Inside(host netip.Addr) netip.Addr {
	if !n.inside.IsValid() {
		return host
	}
	return n.translate(host)
}

func (n *NAT) translate(host netip.Addr) netip.Addr {
	if host == n.outside.Addr() {
		return n.inside
	}
	if !n.outside.Contains(host) {
		return host
	}
	inside, outside := n.inside.As4(), host.As4()
	for i, mask := range net.CIDRMask(n.outside.Bits(), 32) {
		inside[i] = inside[i]&mask | outside[i]&^mask
	}
	return netip.AddrFrom4(inside)
}
