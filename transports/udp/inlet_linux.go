package udp

import (
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/internal/spin"
	"github.com/gyredds/gyre/transports"
)

// A reader starts with few slots, as most ports are quiet, and doubles them
// each time that all are filled. At the limit they take 2 MB.
const (
	minSlots = 2
	maxSlots = 32
)

// spinWindow is how long a reader looks for an answer before it sleeps.
const spinWindow = 100 * time.Microsecond

// A slot takes one packet.
type slot struct {
	vector   unix.Iovec // first, which aligns the control messages
	messages [controlSpace]byte
	source   socketAddress
	packet   []byte
}

// A reader holds the arguments of recvmmsg for one inlet.
type reader struct {
	in      *inlet
	headers []mmsghdr
	slots   []*slot
	batch   []transports.Datagram
	err     error

	sent      *atomic.Uint64
	spinner   spin.Spinner
	expecting bool // an answer, within spinWindow
}

func (l *linux) receive(in *inlet) error {
	raw, err := in.conn.SyscallConn()
	if err != nil {
		return err
	}
	// Without GRO the kernel hands over datagrams one by one, which works too.
	_ = control(raw, func(fd socket) error { return unix.SetsockoptInt(fd, unix.IPPROTO_UDP, unix.UDP_GRO, 1) })

	r := &reader{in: in, sent: &l.sent}
	r.grow(minSlots)
	read := r.read
	for r.err == nil {
		if err := raw.Read(read); err != nil {
			return err
		}
	}
	return r.err
}

// read receives and delivers one batch. It returns false to sleep until the
// next, and true to be called again at once, unless the inlet has been stopped.
//
// A call that leaves slots empty has drained the socket, so no second call is
// needed to see EAGAIN. That is safe only within one RawConn.Read, which keeps
// the poller's note of a packet that arrives meanwhile.
func (r *reader) read(fd uintptr) (again bool) {
	var packets int
	var errno unix.Errno
	if r.expecting {
		r.expecting = false
		packets, errno = r.spin(fd)
	} else {
		packets, errno = r.take(fd)
	}
	if errno == unix.EAGAIN {
		return false
	}
	if errno != 0 {
		r.err = os.NewSyscallError("recvmmsg", errno)
		return true
	}
	r.deliver(packets)
	if packets == len(r.slots) {
		r.grow(min(2*len(r.slots), maxSlots))
		return true
	}
	r.expecting = r.spinner.Worthwhile(r.sent.Load())
	return r.expecting
}

func (r *reader) take(fd uintptr) (packets int, errno unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd,
		uintptr(unsafe.Pointer(&r.headers[0])), uintptr(len(r.headers)), unix.MSG_DONTWAIT, 0, 0)
	return int(n), errno
}

func (r *reader) spin(fd uintptr) (packets int, errno unix.Errno) {
	errno = unix.EAGAIN
	r.spinner.Poll(spinWindow, func() bool {
		packets, errno = r.take(fd)
		return errno != unix.EAGAIN
	})
	return packets, errno
}

func (r *reader) deliver(packets int) {
	r.batch = r.batch[:0]
	for i, s := range r.slots[:packets] {
		header := &r.headers[i]
		if header.Flags&(unix.MSG_TRUNC|unix.MSG_CTRUNC) == 0 {
			r.batch = r.in.unpack(r.batch, s.packet[:header.bytes], s.source.get(), parseArrival(s.messages[:header.Controllen]))
		}
		header.SetControllen(controlSpace)
	}
	if len(r.batch) > 0 {
		r.in.receiver.Receive(r.batch)
	}
}

func (r *reader) grow(slots int) {
	for len(r.slots) < slots {
		s := &slot{packet: make([]byte, packetSpace)}
		s.vector.Base = &s.packet[0]
		s.vector.SetLen(packetSpace)
		header := unix.Msghdr{
			Name: (*byte)(unsafe.Pointer(&s.source)), Namelen: unix.SizeofSockaddrInet6,
			Iov: &s.vector, Iovlen: 1,
			Control: &s.messages[0], Controllen: controlSpace,
		}
		r.slots, r.headers = append(r.slots, s), append(r.headers, mmsghdr{Msghdr: header})
	}
}
