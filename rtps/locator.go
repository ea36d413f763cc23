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
	ip := address.Addr().Unmap()
	if !ip.Is4() {
		return Locator{Kind: LocatorUDPv6, Port: uint32(address.Port()), Address: ip.As16()}
	}
	l := Locator{Kind: LocatorUDPv4, Port: uint32(address.Port())}
	*(*[4]byte)(l.Address[12:]) = ip.As4()
	return l
}

// UDP returns the UDP address of l, if it has one.
func (l Locator) UDP() (address netip.AddrPort, ok bool) {
	if l.Port == 0 || l.Port > math.MaxUint16 {
		return netip.AddrPort{}, false
	}
	switch l.Kind {
	case LocatorUDPv4:
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(l.Address[12:])), uint16(l.Port)), true
	case LocatorUDPv6:
		return netip.AddrPortFrom(netip.AddrFrom16(l.Address), uint16(l.Port)), true
	default:
		return netip.AddrPort{}, false
	}
}

// String returns a UDP locator as in "udp/10.0.0.1:7410", and any other with
// its kind as a number and its address in hexadecimal.
func (l Locator) String() string {
	if address, ok := l.UDP(); ok {
		return "udp/" + address.String()
	}
	return fmt.Sprintf("%d/%x:%d", l.Kind, l.Address, l.Port)
}
