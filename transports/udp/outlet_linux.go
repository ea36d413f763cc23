package udp

import (
	"cmp"
	"errors"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/transports"
)

// minDrain is how many bytes a full buffer must lose within patience for a
// sender to go on waiting: about 80 Mb/s.
const minDrain = 96 << 10

// A linuxOutlet owns a bare descriptor. The net package would let only one
// goroutine send at a time, and its poller would wake up after every datagram
// to learn that there is room for another.
type linuxOutlet struct {
	system *linux
	// maxSegment is the longest datagram that may be merged with others. It
	// shrinks when the system refuses.
	maxSegment atomic.Int32
	stall      stall

	mu sync.RWMutex // senders share it, to keep fd open
	fd int          // negative once closed
}

func (l *linux) newOutlet(conn *net.UDPConn) (outlet, error) {
	defer conn.Close()
	o := &linuxOutlet{system: l}
	err := withSocket(conn, func(fd socket) (err error) {
		o.fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return os.NewSyscallError("fcntl", err)
	})
	if err != nil {
		return nil, err
	}
	// A kernel without GSO would ignore the request and send one long datagram.
	if _, err := unix.GetsockoptInt(o.fd, unix.IPPROTO_UDP, unix.UDP_SEGMENT); err == nil {
		o.maxSegment.Store(maxDatagram)
	}
	return o, nil
}

func (o *linuxOutlet) send(to target, batch []transports.Datagram) error {
	o.system.sent.Add(uint64(len(batch)))
	o.mu.RLock()
	defer o.mu.RUnlock()
	switch {
	case o.fd < 0:
		return sendError(batch[0].Peer, net.ErrClosed)
	case len(batch) == 1:
		return o.sendOne(to, batch)
	}
	return o.sendPacked(to, batch)
}

// sendOne sends the first datagram of a batch.
func (o *linuxOutlet) sendOne(to target, batch []transports.Datagram) error {
	if batch[0].TrafficClass != 0 {
		return o.sendPacked(to, batch[:1]) // sendto takes no control message
	}
	return sendError(batch[0].Peer, o.sendTo(to, &batch[0]))
}

func (o *linuxOutlet) sendPacked(to target, batch []transports.Datagram) error {
	p := o.system.packers.Get().(*packer)
	err := o.sendMany(p, to, batch)
	p.reset()
	o.system.packers.Put(p)
	return err
}

func (o *linuxOutlet) sendTo(to target, datagram *transports.Datagram) error {
	var address socketAddress
	addressBytes := address.set(to, portOf(datagram))
	for {
		// The call is short and cannot block, so the scheduler need not know.
		_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(o.fd),
			uintptr(unsafe.Pointer(unsafe.SliceData(datagram.Data))), uintptr(len(datagram.Data)),
			unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&address)), uintptr(addressBytes))
		switch {
		case errno == 0:
			return nil
		case errno != unix.EAGAIN:
			return errno
		case !o.awaitRoom():
			return errCongested
		}
	}
}

func (o *linuxOutlet) sendMany(p *packer, to target, batch []transports.Datagram) (first error) {
	for len(batch) > 0 {
		packets := p.pack(to, batch, int(o.maxSegment.Load()))
		// An error is about the first packet. After a later one fails, the call
		// reports only how far it got, and the next call meets the error.
		sent, _, errno := unix.Syscall6(unix.SYS_SENDMMSG, uintptr(o.fd),
			uintptr(unsafe.Pointer(&p.headers[0])), uintptr(packets), unix.MSG_DONTWAIT, 0, 0)
		switch {
		case errno == 0:
			for _, n := range p.datagrams[:sent] {
				batch = batch[n:]
			}
		case errno == unix.EAGAIN:
			if !o.awaitRoom() {
				return cmp.Or(first, sendError(batch[0].Peer, errCongested))
			}
		case p.datagrams[0] > 1 && (errno == unix.EIO || errno == unix.EINVAL || errno == unix.EMSGSIZE):
			first = cmp.Or(first, o.sendUnmerged(to, batch, errno))
			batch = batch[1:]
		default:
			first = cmp.Or(first, sendError(batch[0].Peer, errno))
			batch = batch[p.datagrams[0]:]
		}
	}
	return first
}

// sendUnmerged sends the first datagram of a refused packet. If that works the
// merging was at fault, and is not tried again.
func (o *linuxOutlet) sendUnmerged(to target, batch []transports.Datagram, refusal unix.Errno) error {
	if err := o.sendOne(to, batch); err != nil {
		return err
	}
	limit := int32(len(batch[0].Data) - 1) // longer than the route's MTU
	if refusal == unix.EIO {
		limit = 0 // the device or a tunnel cannot segment
	}
	o.maxSegment.Store(min(limit, o.maxSegment.Load()))
	return nil
}

// awaitRoom waits for a full buffer, and reports whether it is draining fast.
func (o *linuxOutlet) awaitRoom() bool {
	if o.stall.active() {
		return false
	}
	before := o.queued()
	writable := []unix.PollFd{{Fd: int32(o.fd), Events: unix.POLLOUT}}
	for deadline := time.Now().Add(patience); ; {
		timeout := unix.NsecToTimespec(max(0, time.Until(deadline).Nanoseconds()))
		ready, err := unix.Ppoll(writable, &timeout, nil)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		// A buffer is writable only when half empty, which a large one is slow to be.
		if ready > 0 || before-o.queued() >= minDrain {
			return true
		}
		o.stall.begin()
		return false
	}
}

func (o *linuxOutlet) queued() int {
	bytes, _ := unix.IoctlGetUint32(o.fd, unix.SIOCOUTQ) // 0 on failure, which reads as no progress
	return int(bytes)
}

func (o *linuxOutlet) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.fd >= 0 {
		_ = unix.Close(o.fd)
		o.fd = -1
	}
}
