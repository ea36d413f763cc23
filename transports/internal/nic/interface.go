// Package nic lists, selects and watches network interfaces, for the built-in
// transports and for both versions of IP.
//
// A transport calls [Watch], then [Selector.List] and [Selector.ChooseFirst].
// From then on [Follow] tells it when to list and to [Selector.ChooseAgain].
package nic

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// NeedsZone reports whether an address is an IPv6 link-local one, which means
// nothing without an interface.
func NeedsZone(address netip.Addr) bool { return address.Is6() && address.IsLinkLocalUnicast() }

// An Interface is one address of a network interface that is up.
type Interface struct {
	Name   string
	Index  int
	Prefix netip.Prefix // the address, with the length of its network
	MTU    int

	Loopback, Multicast, PointToPoint, Wireless bool
}

// Address returns the address, without a zone.
func (i Interface) Address() netip.Addr { return i.Prefix.Addr() }

// Zoned returns an address as the net package needs it on this interface.
func (i Interface) Zoned(address netip.Addr) netip.Addr {
	if NeedsZone(address) {
		return address.WithZone(strconv.Itoa(i.Index)) // the net package caches names past their interfaces
	}
	return address
}

// Is reports whether the interface has an address, given with or without a zone.
func (i Interface) Is(address netip.Addr) bool {
	return address == i.Address() || address == i.Address().WithZone(i.Name)
}

func (i Interface) String() string { return fmt.Sprintf("%s (%s)", i.Name, i.Prefix) }

// quality ranks interfaces as Cyclone does when it is left to choose.
func (i Interface) quality() int {
	quality := 0
	for _, merit := range []bool{!i.Loopback, !NeedsZone(i.Address()), i.Multicast, !i.PointToPoint} {
		quality *= 2
		if merit {
			quality++
		}
	}
	return quality
}

// tentative reports whether the system still checks that no other host has the
// address, or found one that does. Every system refuses to bind such an address.
func (i Interface) tentative() bool {
	if i.Address().Is4() || i.Loopback {
		return false
	}
	conn, err := net.ListenUDP("udp6", net.UDPAddrFromAddrPort(netip.AddrPortFrom(i.Zoned(i.Address()), 0)))
	if err == nil {
		_ = conn.Close()
	}
	return errors.Is(err, errAddressUnavailable)
}

// List returns the usable addresses of this host, in the system's order.
func (s Selector) List() ([]Interface, error) {
	devices, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list network interfaces: %w", err)
	}
	var present []Interface
	for _, device := range devices {
		if device.Flags&net.FlagUp == 0 {
			continue
		}
		addresses, err := device.Addrs()
		if err != nil {
			return nil, fmt.Errorf("list the addresses of %s: %w", device.Name, err)
		}
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			if err != nil || !s.family.Has(prefix.Addr()) {
				continue
			}
			present = append(present, Interface{
				Name: device.Name, Index: device.Index, Prefix: prefix, MTU: device.MTU,
				Loopback:     device.Flags&net.FlagLoopback != 0,
				Multicast:    device.Flags&net.FlagMulticast != 0 || s.assumesMulticast(device.Name),
				PointToPoint: device.Flags&net.FlagPointToPoint != 0,
				Wireless:     isWireless(device.Name),
			})
		}
	}
	return slices.DeleteFunc(present, Interface.tentative), nil
}

// Describe lists interfaces for a person.
func Describe[T fmt.Stringer](interfaces []T) string {
	if len(interfaces) == 0 {
		return "none"
	}
	names := make([]string, len(interfaces))
	for i, each := range interfaces {
		names[i] = each.String()
	}
	return strings.Join(names, ", ")
}
