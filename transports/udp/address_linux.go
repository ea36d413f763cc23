package udp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A socketAddress holds the kernel's sockaddr_in6, or its shorter sockaddr_in.
// Both begin with the family and the port.
type socketAddress unix.RawSockaddrInet6

func (a *socketAddress) ipv4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(a))
}

// set returns the length of the address.
func (a *socketAddress) set(to target, port uint16) uint32 {
	if to.host.Is4() {
		*a.ipv4() = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: to.host.As4(), Port: networkOrder(port)}
		return unix.SizeofSockaddrInet4
	}
	*a = socketAddress{Family: unix.AF_INET6, Addr: to.host.As16(), Port: networkOrder(port)}
	if to.zone != nil {
		a.Scope_id = uint32(to.zone.Index)
	}
	return unix.SizeofSockaddrInet6
}

func (a *socketAddress) get() netip.AddrPort {
	if a.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(a.ipv4().Addr), networkOrder(a.Port))
	}
	return netip.AddrPortFrom(netip.AddrFrom16(a.Addr), networkOrder(a.Port))
}

// networkOrder converts a port to or from the byte order of a socket address.
func networkOrder(port uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(port >> 8), byte(port)})
}
