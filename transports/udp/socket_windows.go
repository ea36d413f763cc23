package udp

import (
	"net"
	"net/netip"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

type socket = syscall.Handle

const (
	errAddressInUse = windows.WSAEADDRINUSE

	receiveBufferLimit = "the system's limit"
	sendBufferLimit    = receiveBufferLimit
)

// reportArrivals makes the socket say where each packet was addressed.
func reportArrivals(conn *net.UDPConn) error {
	return withSocket(conn, func(fd socket) error {
		return os.NewSyscallError("setsockopt IP_PKTINFO", syscall.SetsockoptInt(fd, windows.IPPROTO_IP, windows.IP_PKTINFO, 1))
	})
}

// parseArrival reads the one control message that reportArrivals asks for.
func parseArrival(messages []byte) arrival {
	type message struct {
		header windows.WSACMSGHDR
		info   windows.IN_PKTINFO
	}
	if len(messages) < int(unsafe.Sizeof(message{})) {
		return arrival{}
	}
	m := (*message)(unsafe.Pointer(&messages[0]))
	if m.header.Level != windows.IPPROTO_IP || m.header.Type != windows.IP_PKTINFO {
		return arrival{}
	}
	return arrival{destination: netip.AddrFrom4(m.info.Addr), interfaceIndex: int(m.info.Ifindex)}
}
