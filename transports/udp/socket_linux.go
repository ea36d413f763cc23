package udp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

type socket = int

const (
	errAddressInUse = unix.EADDRINUSE

	// Linux reports twice what it grants, and keeps half for bookkeeping.
	bufferOverhead = 2
)

// confine keeps traffic that is meant for others from a socket that is about
// to be bound. A device, if one is named, is the only one that it hears.
func confine(fd socket, f nic.Family, device string) error {
	if device != "" {
		// Before Linux 5.7 this takes a privilege. The groupFilter does the same job.
		if err := unix.BindToDevice(fd, device); err != nil && !errors.Is(err, unix.EPERM) {
			return os.NewSyscallError("setsockopt SO_BINDTODEVICE", err)
		}
	}
	// By default a socket gets every group that anyone on the host has joined.
	level, option := unix.IPPROTO_IP, unix.IP_MULTICAST_ALL
	if f == nic.IPv6 {
		level, option = unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL
	}
	err := unix.SetsockoptInt(fd, level, option, 0)
	if errors.Is(err, unix.ENOPROTOOPT) { // an emulated kernel, or IPv6 before Linux 4.20
		return nil
	}
	return os.NewSyscallError("setsockopt MULTICAST_ALL", err)
}

// membershipLimit names what to raise, if a limit made joining a group fail.
func membershipLimit(group transports.Group, err error) string {
	const memory = "net.core.optmem_max"
	switch {
	case !errors.Is(err, unix.ENOBUFS) && !errors.Is(err, unix.ENOMEM):
		return ""
	case group.Address.Is4() && group.Source.IsValid():
		return "the sysctl net.ipv4.igmp_max_msf (sources of a group), net.ipv4.igmp_max_memberships (groups) or " + memory
	case group.Address.Is4():
		return "the sysctl net.ipv4.igmp_max_memberships or " + memory
	case group.Source.IsValid():
		return "the sysctl net.ipv6.mld_max_msf (sources of a group) or " + memory
	default:
		return "the sysctl " + memory
	}
}

// reportArrivals makes the socket say where each packet was addressed.
func reportArrivals(conn *net.UDPConn) error {
	level, option := unix.IPPROTO_IP, unix.IP_PKTINFO
	if isIPv6(conn) {
		level, option = unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO
	}
	return withSocket(conn, func(fd socket) error {
		return os.NewSyscallError("setsockopt PKTINFO", unix.SetsockoptInt(fd, level, option, 1))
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
		case header.Level == unix.IPPROTO_IPV6 && header.Type == unix.IPV6_PKTINFO && len(body) >= unix.SizeofInet6Pktinfo:
			info := (*unix.Inet6Pktinfo)(unsafe.Pointer(&body[0]))
			how.destination, how.interfaceIndex = netip.AddrFrom16(info.Addr), int(info.Ifindex)
		}
		messages = messages[min(unix.CmsgSpace(len(body)), len(messages)):]
	}
	return how
}
