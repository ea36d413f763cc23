// Package ring passes records from one process to another through memory that
// they share.
//
// Neither end trusts the other. Each keeps its own position privately, and
// checks whatever it reads from the memory, once. The layout and the order of
// accesses are part of the plugin contract: see Rings in transport.proto.
package ring

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"sync/atomic"
	"unsafe"
)

// The limits of a ring's capacity, which is a power of two.
const (
	minCapacity = 64
	maxCapacity = 1 << 28
)

const (
	controlSize = 256
	lengthSize  = 4 // before each record, and what records are aligned to
	// wrap, in place of a length, says that the next record is at the start.
	wrap = math.MaxUint32
)

var (
	// ErrCorrupt means that the other end has broken the rules.
	ErrCorrupt = errors.New("corrupt ring")
	// ErrFull means that the reader has not made room in time.
	ErrFull = errors.New("the ring is full")
)

// control starts a ring. Each word has a cache line of its own.
type control struct {
	// written and read count bytes, and wrap around.
	written, read word
	// The futexes, which are 1 while that end wants to be woken.
	readerAsleep, writerAsleep word
}

type word struct {
	atomic.Uint32
	_ [60]byte
}

// A ring is a view of shared memory.
type ring struct {
	*control
	data []byte
}

// Size returns how much memory a ring takes. Its capacity is a power of two
// from 64 B to 256 MiB.
func Size(capacity int) int { return controlSize + capacity }

func view(memory []byte) (ring, error) {
	capacity := len(memory) - controlSize
	if capacity < minCapacity || capacity > maxCapacity || bits.OnesCount(uint(capacity)) != 1 {
		return ring{}, fmt.Errorf("a ring's capacity of %d bytes is not a power of two from %d to %d", capacity, minCapacity, maxCapacity)
	}
	return ring{(*control)(unsafe.Pointer(&memory[0])), memory[controlSize:]}, nil
}

func (r ring) capacity() uint32 { return uint32(len(r.data)) }

// MaxRecord returns the length of the longest record. That fits an empty ring
// at any position.
func (r ring) MaxRecord() int { return len(r.data)/2 - lengthSize }

func (r ring) offset(position uint32) uint32 { return position & (r.capacity() - 1) }

func (r ring) toEnd(position uint32) uint32 { return r.capacity() - r.offset(position) }

// length is atomic so that the compiler cannot read it twice.
func (r ring) length(position uint32) *atomic.Uint32 {
	return (*atomic.Uint32)(unsafe.Pointer(&r.data[r.offset(position)]))
}

func (r ring) body(position, length uint32) []byte {
	return r.data[r.offset(position)+lengthSize:][:length:length]
}

// footprint returns how much of the ring a record takes.
func footprint(length uint32) uint32 { return lengthSize + (length+lengthSize-1)&^(lengthSize-1) }
