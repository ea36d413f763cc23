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
)

// reportArrivals makes the socket say where each packet was addressed.
func reportArrivals(conn *net.UDPConn) error {
	level, option := windows.IPPROTO_IP, windows.IP_PKTINFO
	if isIPv6(conn) {
		level, option = windows.IPPROTO_IPV6, windows.IPV6_PKTINFO
	}
	return withSocket(conn, func(fd socket) error {
		return os.NewSyscallError("setsockopt PKTINFO", syscall.SetsockoptInt(fd, level, option, 1))
	})
}

// parseArrival reads the one control message that reportArrivals asks for.
func parseArrival(messages []byte) arrival {
	if info := controlMessage[windows.IN_PKTINFO](messages, windows.IPPROTO_IP, windows.IP_PKTINFO); info != nil {
		return arrival{destination: netip.AddrFrom4(info.Addr), interfaceIndex: int(info.Ifindex)}
	}
	if info := controlMessage[windows.IN6_PKTINFO](messages, windows.IPPROTO_IPV6, windows.IPV6_PKTINFO); info != nil {
		return arrival{destination: netip.AddrFrom16(info.Addr), interfaceIndex: int(info.Ifindex)}
	}
	return arrival{}
}

// controlMessage returns the body of the first message, if it is of that kind.
func controlMessage[Body any](messages []byte, level, kind int32) *Body {
	const headerBytes = unsafe.Sizeof(windows.WSACMSGHDR{})
	var body Body
	if len(messages) < int(headerBytes+unsafe.Sizeof(body)) {
		return nil
	}
	header := (*windows.WSACMSGHDR)(unsafe.Pointer(&messages[0]))
	if header.Level != level || header.Type != kind {
		return nil
	}
	return (*Body)(unsafe.Pointer(&messages[headerBytes]))
}
