package cdr

import (
	"encoding/binary"
	"math/bits"
)

type byteOrder uint8

const (
	bigEndian byteOrder = iota
	littleEndian
)

// A format is what an encoder and a decoder must agree on, besides the type.
// Both move primitives as they lie in memory, and swap them if they must.
type format struct {
	version Version
	swap    bool // the stream's byte order is not the machine's
	flat    bool // every struct counts as final
}

func newFormat(version Version, order byteOrder) format {
	native := byteOrder(binary.NativeEndian.Uint16([]byte{1, 0}) & 1)
	return format{version: version, swap: order != native}
}

// hashFormat is the form in which a key is hashed (7.6.8).
func hashFormat() format {
	f := newFormat(XCDR2, bigEndian)
	f.flat = true
	return f
}

// delimits reports whether a DHEADER, the length in bytes, precedes values of p.
func (f format) delimits(p *plan) bool {
	return p.delimited && f.version == XCDR2 && (!f.flat || p.shape != structure)
}

// padding returns the distance from offset to where a primitive may start.
func (f format) padding(offset, width int) int {
	return -offset & (min(width, f.version.maxAlign()) - 1)
}

// reorder converts between the stream's byte order and the machine's.
func (f format) reorder(n uint32) uint32 {
	if f.swap {
		return bits.ReverseBytes32(n)
	}
	return n
}

// swapEach reverses the bytes of each primitive in b.
func swapEach(b []byte, width int) {
	switch width {
	case 2:
		for ; len(b) >= 2; b = b[2:] {
			b[0], b[1] = b[1], b[0]
		}
	case 4:
		for ; len(b) >= 4; b = b[4:] {
			binary.BigEndian.PutUint32(b, binary.LittleEndian.Uint32(b))
		}
	case 8:
		for ; len(b) >= 8; b = b[8:] {
			binary.BigEndian.PutUint64(b, binary.LittleEndian.Uint64(b))
		}
	}
}
