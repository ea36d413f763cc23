package rtps

import (
	"fmt"
	"math"
	"net/netip"
)

// A LocatorKind says which transport can reach a locator.
type LocatorKind int32

// The locator kinds that the specification defines (9.3.2).
const (
	LocatorUDPv4 LocatorKind = 1
	LocatorUDPv6 LocatorKind = 2
)

// The locator kinds of Cyclone's TCP transport, which are laid out like UDP's.
const (
	LocatorTCPv4 LocatorKind = 4
	LocatorTCPv6 LocatorKind = 8
)

// The locator kinds of Gyre's plugins. Their addresses name a process, not a host.
const (
	LocatorQUIC LocatorKind = 0x47590001
	LocatorNATS LocatorKind = 0x47590002
)

// A Locator is an address at which a participant receives datagrams. Only the
// transport that serves Kind gives Port and Address a meaning. The zero Locator
// is no address.
type Locator struct {
	Kind    LocatorKind
	Port    uint32
	Address [16]byte
}

// UDPLocator returns the locator of a UDP address.
func UDPLocator(address netip.AddrPort) Locator {
	return ipLocator(address, LocatorUDPv4, LocatorUDPv6)
}

// TCPLocator returns the locator of a TCP address.
func TCPLocator(address netip.AddrPort) Locator {
	return ipLocator(address, LocatorTCPv4, LocatorTCPv6)
}

func ipLocator(address netip.AddrPort, v4, v6 LocatorKind) Locator {
	ip := address.Addr().Unmap()
	if !ip.Is4() {
		return Locator{Kind: v6, Port: uint32(address.Port()), Address: ip.As16()}
	}
	l := Locator{Kind: v4, Port: uint32(address.Port())}
	*(*[4]byte)(l.Address[12:]) = ip.As4()
	return l
}

// UDP returns the UDP address of l, if it has one.
func (l Locator) UDP() (address netip.AddrPort, ok bool) {
	if l.Kind != LocatorUDPv4 && l.Kind != LocatorUDPv6 {
		return netip.AddrPort{}, false
	}
	return l.AddrPort()
}

// AddrPort returns the UDP or TCP address of l, if it has one.
func (l Locator) AddrPort() (address netip.AddrPort, ok bool) {
	if l.Port == 0 || l.Port > math.MaxUint16 {
		return netip.AddrPort{}, false
	}
	switch l.Kind {
	case LocatorUDPv4, LocatorTCPv4:
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(l.Address[12:])), uint16(l.Port)), true
	case LocatorUDPv6, LocatorTCPv6:
		return netip.AddrPortFrom(netip.AddrFrom16(l.Address), uint16(l.Port)), true
	default:
		return netip.AddrPort{}, false
	}
}

// String returns a UDP or TCP locator as in "udp/10.0.0.1:7410", one of Gyre's
// plugins by that plugin's name, and any other with its kind as a number and its
// address in hexadecimal.
func (l Locator) String() string {
	if address, ok := l.UDP(); ok {
		return "udp/" + address.String()
	}
	if address, ok := l.AddrPort(); ok {
		return "tcp/" + address.String()
	}
	switch l.Kind {
	case LocatorQUIC:
		return fmt.Sprintf("quic/%x", l.Address)
	case LocatorNATS:
		return fmt.Sprintf("nats/%x", l.Address)
	default:
		return fmt.Sprintf("%d/%x:%d", l.Kind, l.Address, l.Port)
	}
}
