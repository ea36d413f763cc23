package udp

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/transports"
)

// packetControl holds the control messages of a packet to send. Go pads each
// just as the kernel does, so they can be passed together or one alone.
type packetControl struct {
	segment struct {
		unix.Cmsghdr
		size uint16
	}
	class struct {
		unix.Cmsghdr
		tos int32
	}
}

// fill returns the messages that a run of mergeable datagrams needs.
func (c *packetControl) fill(run []transports.Datagram, overIPv6 bool) (start *byte, length int) {
	if class := run[0].TrafficClass; class != 0 {
		c.class.Level, c.class.Type, c.class.tos = unix.IPPROTO_IP, unix.IP_TOS, int32(class)
		if overIPv6 {
			c.class.Level, c.class.Type = unix.IPPROTO_IPV6, unix.IPV6_TCLASS
		}
		c.class.SetLen(unix.CmsgLen(int(unsafe.Sizeof(c.class.tos))))
		start, length = (*byte)(unsafe.Pointer(&c.class)), int(unsafe.Sizeof(c.class))
	}
	if len(run) > 1 {
		c.segment.Level, c.segment.Type, c.segment.size = unix.IPPROTO_UDP, unix.UDP_SEGMENT, uint16(len(run[0].Data))
		c.segment.SetLen(unix.CmsgLen(int(unsafe.Sizeof(c.segment.size))))
		start, length = (*byte)(unsafe.Pointer(&c.segment)), length+int(unsafe.Sizeof(c.segment))
	}
	return start, length
}
