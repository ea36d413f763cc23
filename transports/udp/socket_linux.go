package udp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/transports/internal/nic"
)

type socket = int

const (
	errAddressInUse = unix.EADDRINUSE

	receiveBufferLimit = "the sysctl net.core.rmem_max"
	sendBufferLimit    = "the sysctl net.core.wmem_max"
	// Linux reports twice what it grants, and keeps half for bookkeeping.
	bufferOverhead = 2
)

// confine keeps traffic that is meant for others from a socket that is about
// to be bound.
func confine(fd socket, shared bool, home nic.Binding) error {
	if shared && home.Pinned() {
		// Before Linux 5.7 this takes a privilege. The groupFilter does the same job.
		if err := unix.BindToDevice(fd, home.Loopback.Name); err != nil && !errors.Is(err, unix.EPERM) {
			return os.NewSyscallError("setsockopt SO_BINDTODEVICE", err)
		}
	}
	// By default a socket gets every group that anyone on the host has joined.
	err := unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
	if errors.Is(err, unix.ENOPROTOOPT) { // an emulated kernel, which has no such default
		return nil
	}
	return os.NewSyscallError("setsockopt IP_MULTICAST_ALL", err)
}

// reportArrivals makes the socket say where each packet was addressed.
func reportArrivals(conn *net.UDPConn) error {
	return withSocket(conn, func(fd socket) error {
		return os.NewSyscallError("setsockopt IP_PKTINFO", unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1))
	})
}

// parseArrival reads the control messages of a packet.
func parseArrival(messages []byte) (how arrival) {
	for len(messages) >= unix.SizeofCmsghdr {
		header := (*unix.Cmsghdr)(unsafe.Pointer(&messages[0]))
		if int(header.Len) < unix.CmsgLen(0) || int(header.Len) > len(messages) {
			break
		}
		body := messages[unix.CmsgLen(0):header.Len]
		switch {
		case header.Level == unix.IPPROTO_UDP && header.Type == unix.UDP_GRO && len(body) >= 4:
			how.segment = int(binary.NativeEndian.Uint32(body))
		case header.Level == unix.IPPROTO_IP && header.Type == unix.IP_PKTINFO && len(body) >= unix.SizeofInet4Pktinfo:
			info := (*unix.Inet4Pktinfo)(unsafe.Pointer(&body[0]))
			how.destination, how.interfaceIndex = netip.AddrFrom4(info.Addr), int(info.Ifindex)
		}
		messages = messages[min(unix.CmsgSpace(len(body)), len(messages)):]
	}
	return how
}
