//go:build unix && !linux

package udp

import (
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/net/ipv4"
)

type socket = int

const (
	errAddressInUse = syscall.EADDRINUSE

	receiveBufferLimit = "the sysctl kern.ipc.maxsockbuf"
	sendBufferLimit    = receiveBufferLimit
)

// reportArrivals makes the socket say where each packet was addressed.
func reportArrivals(conn *net.UDPConn) error {
	return ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst|ipv4.FlagInterface, true)
}

// parseArrival reads the control messages of a packet.
func parseArrival(messages []byte) arrival {
	var parsed ipv4.ControlMessage
	if len(messages) == 0 || parsed.Parse(messages) != nil {
		return arrival{}
	}
	destination, _ := netip.AddrFromSlice(parsed.Dst)
	return arrival{destination: destination.Unmap(), interfaceIndex: parsed.IfIndex}
}
