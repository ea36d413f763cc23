package udp

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// maxDatagram is the limit of IPv4. IPv6 could carry 20 bytes more.
const maxDatagram = 65535 - 20 - 8

// A family holds what depends on the version of IP.
type family struct {
	nic.Family
	kind          rtps.LocatorKind
	headerBytes   int // of IP and UDP
	standardGroup netip.Addr
}

func familyOf(protocol network.Protocol) family {
	if protocol.IsIPv6() {
		return family{nic.IPv6, rtps.LocatorUDPv6, 40 + 8, netip.MustParseAddr("ff02::ffff:239.255.0.1")}
	}
	return family{nic.IPv4, rtps.LocatorUDPv4, 20 + 8, netip.MustParseAddr("239.255.0.1")}
}

func (f family) isGroup(address netip.Addr) bool {
	return f.Has(address) && address.IsMulticast() && address.Zone() == ""
}

func isIPv6(conn *net.UDPConn) bool { return localAddress(conn).Addr().Is6() }

// ipOptions are the socket options that both versions of IP have.
type ipOptions interface {
	SetTrafficClass(class int) error
	SetMulticastHopLimit(hops int) error
	SetMulticastInterface(on *net.Interface) error
	SetMulticastLoopback(on bool) error
	JoinGroup(on *net.Interface, group net.Addr) error
	LeaveGroup(on *net.Interface, group net.Addr) error
	JoinSourceSpecificGroup(on *net.Interface, group, source net.Addr) error
	LeaveSourceSpecificGroup(on *net.Interface, group, source net.Addr) error
}

func optionsOf(conn *net.UDPConn) ipOptions {
	if isIPv6(conn) {
		return ipv6.NewPacketConn(conn)
	}
	return ipv4Options{ipv4.NewPacketConn(conn)}
}

// ipv4Options gives two options the names that they have in IPv6.
type ipv4Options struct{ *ipv4.PacketConn }

func (o ipv4Options) SetTrafficClass(class int) error     { return o.SetTOS(class) }
func (o ipv4Options) SetMulticastHopLimit(hops int) error { return o.SetMulticastTTL(hops) }
