package cdr

import (
	"encoding/binary"
	"unsafe"
)

// A numericKey is the places of a key that is only primitives and fits its hash.
// Most keys are, and each write and each arrival hashes one, so it bypasses the
// encoder.
type numericKey []keyNumber

type keyNumber struct {
	offset    uintptr // in the value
	at, width int     // in the hash
}

// with adds the primitives of a value at offset. It returns nil if there is more to it.
func (k numericKey) with(p *plan, offset uintptr) numericKey {
	if p.shape == primitive {
		at := 0
		if len(k) > 0 {
			at = k[len(k)-1].at + k[len(k)-1].width
		}
		return append(k, keyNumber{offset, at + hashFormat().padding(at, p.goSize), p.goSize})
	}
	if p.shape != structure {
		return nil
	}
	for _, m := range p.members {
		if k = k.with(m.plan, offset+m.offset); k == nil {
			return nil
		}
	}
	return k
}

func (k numericKey) hash(v unsafe.Pointer) (hash [hashSize]byte) {
	for _, n := range k {
		switch from := unsafe.Add(v, n.offset); n.width {
		case 1:
			hash[n.at] = *(*byte)(from)
		case 2:
			binary.BigEndian.PutUint16(hash[n.at:], *(*uint16)(from))
		case 4:
			binary.BigEndian.PutUint32(hash[n.at:], *(*uint32)(from))
		default:
			binary.BigEndian.PutUint64(hash[n.at:], *(*uint64)(from))
		}
	}
	return hash
}
