// Package wire encodes and parses RTPS messages and the parameter lists of
// discovery. It keeps no state and trusts nothing that it parses.
//
// Clause numbers refer to DDSI-RTPS 2.5.
package wire

import (
	"encoding/binary"
	"math/bits"

	"github.com/gyredds/gyre/rtps"
)

// An Order is a byte order, as the E flag of a submessage gives it. It is a
// number and not an interface so that its methods inline.
type Order uint8

// The byte orders.
const (
	BigEndian    Order = 0
	LittleEndian Order = 1
)

func (o Order) u16(b []byte) uint16 { return o.swap16(binary.LittleEndian.Uint16(b)) }
func (o Order) u32(b []byte) uint32 { return o.swap32(binary.LittleEndian.Uint32(b)) }

func (o Order) append16(b []byte, v uint16) []byte {
	return binary.LittleEndian.AppendUint16(b, o.swap16(v))
}

func (o Order) append32(b []byte, v uint32) []byte {
	return binary.LittleEndian.AppendUint32(b, o.swap32(v))
}

func (o Order) swap16(v uint16) uint16 {
	if o == BigEndian {
		return bits.ReverseBytes16(v)
	}
	return v
}

func (o Order) swap32(v uint32) uint32 {
	if o == BigEndian {
		return bits.ReverseBytes32(v)
	}
	return v
}

// A sequence number travels as its high half, then its low half (9.4.2.5).
func (o Order) seq(b []byte) rtps.SequenceNumber {
	return rtps.SequenceNumber(uint64(o.u32(b))<<32 | uint64(o.u32(b[4:])))
}

func (o Order) appendSeq(b []byte, seq rtps.SequenceNumber) []byte {
	return o.append32(o.append32(b, uint32(seq>>32)), uint32(seq))
}

// maxSeq is the largest sequence number accepted. No writer gets there, and it
// leaves arithmetic on sequence numbers room not to overflow.
const maxSeq rtps.SequenceNumber = 1 << 62

func validSeq(seq rtps.SequenceNumber) bool { return seq >= 1 && seq <= maxSeq }

func padded(n int) int { return (n + 3) &^ 3 }

func appendPadded(b, data []byte) []byte {
	var zeros [3]byte
	return append(append(b, data...), zeros[:padded(len(data))-len(data)]...)
}
