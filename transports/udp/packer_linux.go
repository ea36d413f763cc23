package udp

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/transports"
)

// The most that one call sends.
const (
	maxPackets = 64
	maxVectors = 512
)

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	bytes uint32
}

// A packer lays out the arguments of sendmmsg.
type packer struct {
	headers   [maxPackets]mmsghdr
	addresses [maxPackets]socketAddress
	controls  [maxPackets]packetControl
	// datagrams says how many each packet holds.
	datagrams   [maxPackets]int
	vectors     [maxVectors]unix.Iovec
	usedVectors int
}

// pack lays out as much of the batch as fits, and returns the number of packets.
func (p *packer) pack(to target, batch []transports.Datagram, maxSegment int) (packets int) {
	p.reset()
	for len(batch) > 0 && packets < maxPackets && p.usedVectors+maxSegments <= maxVectors {
		n := mergeable(batch, maxSegment)
		vectors := fuse(p.vectors[p.usedVectors:p.usedVectors], batch[:n])
		p.usedVectors += len(vectors)
		addressBytes := p.addresses[packets].set(to, portOf(&batch[0]))
		p.datagrams[packets] = n

		header := &p.headers[packets].Msghdr
		*header = unix.Msghdr{
			Name: (*byte)(unsafe.Pointer(&p.addresses[packets])), Namelen: addressBytes,
			Iov: &vectors[0],
		}
		header.SetIovlen(len(vectors))
		if n > 1 || batch[0].TrafficClass != 0 {
			control, length := p.controls[packets].fill(batch[:n], to.host.Is6())
			header.Control = control
			header.SetControllen(length)
		}
		batch = batch[n:]
		packets++
	}
	return packets
}

// reset lets go of the caller's buffers.
func (p *packer) reset() {
	clear(p.vectors[:p.usedVectors])
	p.usedVectors = 0
}

// fuse appends the datagrams' bytes, with one vector for those adjacent in memory.
func fuse(vectors []unix.Iovec, run []transports.Datagram) []unix.Iovec {
	var end uintptr
	for i := range run {
		base, size := unsafe.SliceData(run[i].Data), len(run[i].Data)
		if i == 0 || uintptr(unsafe.Pointer(base)) != end {
			vectors = append(vectors, unix.Iovec{Base: base})
		}
		last := &vectors[len(vectors)-1]
		last.SetLen(int(last.Len) + size)
		end = uintptr(unsafe.Pointer(base)) + uintptr(size)
	}
	return vectors
}
