package nic

import (
	"context"
	"fmt"
	"net"
	"net/netip"

	"github.com/gyredds/gyre/rtps/network"
)

// A Family is a version of IP.
type Family uint8

// The families.
const (
	IPv4 Family = iota
	IPv6
)

// FamilyOf returns the family that a protocol runs on.
func FamilyOf(p network.Protocol) Family {
	if p.IsIPv6() {
		return IPv6
	}
	return IPv4
}

func (f Family) String() string { return [...]string{"IPv4", "IPv6"}[f] }

// Has reports whether an address is of the family. One that is IPv4 in IPv6
// notation is of neither.
func (f Family) Has(address netip.Addr) bool {
	if f == IPv6 {
		return address.Is6() && !address.Is4In6()
	}
	return address.Is4()
}

// Wildcard returns the address that stands for all of a host's.
func (f Family) Wildcard() netip.Addr {
	if f == IPv6 {
		return netip.IPv6Unspecified()
	}
	return netip.IPv4Unspecified()
}

// Localhost returns the usual loopback address.
func (f Family) Localhost() netip.Addr {
	if f == IPv6 {
		return netip.IPv6Loopback()
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, 1})
}

// Resolve returns the addresses that an IP address or a host name stands for.
// There is at least one.
func (f Family) Resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if address, err := netip.ParseAddr(host); err == nil && f.Has(address) {
		return []netip.Addr{address}, nil // the resolver would drop its zone
	}
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, [...]string{"ip4", "ip6"}[f], host)
	if err != nil {
		return nil, fmt.Errorf("not an %s address, nor a host name that has one: %w", f, err)
	}
	for i, address := range addresses {
		addresses[i] = address.Unmap()
	}
	return addresses, nil
}
