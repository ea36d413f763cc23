package wire

import (
	"errors"
	"iter"
	"math/bits"
)

// BitmapSpan is how far a set of sequence or fragment numbers reaches past its
// base (9.4.2.6).
const BitmapSpan = 256

var errBitmap = errors.New("bitmap longer than 256 bits")

// A Bitmap is a set of offsets from a base, each below [BitmapSpan].
type Bitmap struct {
	length int
	words  [BitmapSpan / 32]uint32
}

// Add puts an offset in the set.
func (m *Bitmap) Add(offset int) {
	m.words[offset/32] |= 1 << (31 - offset%32)
	m.length = max(m.length, offset+1)
}

// Len returns the number of bits that travel, set or not.
func (m *Bitmap) Len() int { return m.length }

// Empty reports whether no offset is in the set.
func (m *Bitmap) Empty() bool { return m.words == [len(m.words)]uint32{} }

// Has reports whether an offset, of any size, is in the set.
func (m *Bitmap) Has(offset int64) bool {
	return offset >= 0 && offset < BitmapSpan && m.words[offset/32]&(1<<(31-offset%32)) != 0
}

// Count returns how many offsets are in the set.
func (m *Bitmap) Count() (n int) {
	for _, word := range m.words {
		n += bits.OnesCount32(word)
	}
	return n
}

// All yields the offsets in increasing order.
func (m *Bitmap) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range m.words[:m.wordCount()] {
			for word != 0 {
				bit := bits.LeadingZeros32(word)
				word &^= 1 << (31 - bit)
				if !yield(32*i + bit) {
					return
				}
			}
		}
	}
}

func (m *Bitmap) wordCount() int { return (m.length + 31) / 32 }

func (m *Bitmap) size() int { return 4 + 4*m.wordCount() }

func (m *Bitmap) append(b []byte, o Order) []byte {
	b = o.append32(b, uint32(m.length))
	for _, word := range m.words[:m.wordCount()] {
		b = o.append32(b, word)
	}
	return b
}

// parse reads a bitmap from at least four bytes, and returns what follows it.
func (m *Bitmap) parse(b []byte, o Order) ([]byte, error) {
	length := o.u32(b)
	if length > BitmapSpan {
		return nil, errBitmap
	}
	*m = Bitmap{length: int(length)}
	if len(b) < m.size() {
		return nil, errTruncated
	}
	for i := range m.wordCount() {
		m.words[i] = o.u32(b[4+4*i:])
	}
	if used := m.length % 32; used != 0 {
		m.words[m.length/32] &= ^uint32(0) << (32 - used) // the bits past the length are undefined
	}
	return b[m.size():], nil
}

// parseWithCount reads a bitmap and the count that ends its submessage.
func (m *Bitmap) parseWithCount(b []byte, o Order) (Count, error) {
	rest, err := m.parse(b, o)
	if err != nil {
		return 0, err
	}
	if len(rest) < 4 {
		return 0, errTruncated
	}
	return Count(o.u32(rest)), nil
}
