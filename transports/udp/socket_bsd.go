//go:build unix && !linux

package udp

import (
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

type socket = int

const (
	errAddressInUse = syscall.EADDRINUSE
)

// reportArrivals makes the socket say where each packet was addressed.
func reportArrivals(conn *net.UDPConn) error {
	if isIPv6(conn) {
		return ipv6.NewPacketConn(conn).SetControlMessage(ipv6.FlagDst|ipv6.FlagInterface, true)
	}
	return ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst|ipv4.FlagInterface, true)
}

// parseArrival reads the control messages of a packet.
func parseArrival(messages []byte) arrival {
	if len(messages) == 0 {
		return arrival{}
	}
	if v4 := new(ipv4.ControlMessage); v4.Parse(messages) == nil && v4.Dst != nil {
		destination, _ := netip.AddrFromSlice(v4.Dst)
		return arrival{destination: destination.Unmap(), interfaceIndex: v4.IfIndex}
	}
	if v6 := new(ipv6.ControlMessage); v6.Parse(messages) == nil {
		destination, _ := netip.AddrFromSlice(v6.Dst)
		return arrival{destination: destination, interfaceIndex: v6.IfIndex}
	}
	return arrival{}
}
