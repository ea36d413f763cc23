package cdr

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"unsafe"
)

// An element can be far larger in memory than in a stream, where an appendable
// struct needs only its DHEADER. So the sequences of a sample may together take
// at most memoryFloor bytes and memoryPerByte for each byte of the payload.
const (
	memoryFloor   = 1 << 20
	memoryPerByte = 64
)

var (
	errUnterminated = errors.New("the string does not end in a NUL")
	errMissingKey   = errors.New("the writer's type lacks this key member")
)

// A decoder is the inverse of an encoder, for input that is not to be trusted.
type decoder struct {
	format
	body   []byte // cut off at the end of the innermost delimited value
	next   int    // the offset in body of the first unread byte
	memory int64  // what sequences may still take
	borrow bool   // let strings point into body
}

func (d *decoder) reset(body []byte, f format) {
	d.format, d.body, d.next = f, body, 0
	d.memory = memoryFloor + memoryPerByte*int64(len(body))
}

// topLevel reads the struct that is the whole of a payload. XCDR1 has no
// DHEADER, so only here can it show that an appendable struct ends early.
func (d *decoder) topLevel(p *plan, v unsafe.Pointer) error {
	return d.structure(p, v, p.delimited && !d.flat)
}

func (d *decoder) value(p *plan, v unsafe.Pointer) error {
	switch p.shape {
	case primitive:
		return d.primitives(p, v, 1)
	case text:
		return d.text(p, (*string)(v))
	case structure:
		return d.structure(p, v, d.delimits(p))
	default:
		return d.collection(p, v)
	}
}

func (d *decoder) structure(p *plan, v unsafe.Pointer, mayEndEarly bool) (err error) {
	outer := d.body
	if d.delimits(p) {
		if err := d.enter(); err != nil {
			return err
		}
	}
	ended := false
	for i := range p.members {
		m := &p.members[i]
		ended = ended || mayEndEarly && d.endsBefore(m.plan)
		switch {
		case ended && m.key:
			err = errMissingKey
		case ended:
			m.zero(v)
		case m.skipped:
			err = d.skip(m.plan)
		default:
			err = d.value(m.plan, unsafe.Add(v, m.offset))
		}
		if err != nil {
			return inMember(m, err)
		}
	}
	for _, f := range p.absent {
		f.zero(v)
	}
	if d.delimits(p) {
		d.leave(outer)
	}
	return nil
}

// endsBefore reports whether nothing but padding is left for a value of p.
func (d *decoder) endsBefore(p *plan) bool {
	left := len(d.body) - d.next
	// Some XCDR1 writers pad the payload without saying so in its header.
	return left == 0 || left < 4 && d.version == XCDR1 && left <= d.padding(d.next, p.firstWidth())
}

func (d *decoder) collection(p *plan, v unsafe.Pointer) (err error) {
	outer := d.body
	if d.delimits(p) {
		if err := d.enter(); err != nil {
			return err
		}
	}
	n := p.length
	if p.shape == sequence {
		if n, err = d.elementCount(p); err != nil {
			return err
		}
		if p.element.goSize == 1 && p.element.shape == primitive && !p.element.isBool {
			// Unlike resize, append does not clear what it is about to fill.
			octets := (*[]byte)(v)
			*octets = append((*octets)[:0], d.body[d.next:d.next+n]...)
			d.next += n
			return nil
		}
		if d.memory -= int64(n) * int64(p.element.goSize); d.memory < 0 {
			return fmt.Errorf("%d elements would take more memory than a payload of this size may", n)
		}
		v = resize(p, v, n).data
	}
	if p.element.shape == primitive {
		return d.primitives(p.element, v, n)
	}
	for i := range n {
		if err := d.value(p.element, unsafe.Add(v, i*p.element.goSize)); err != nil {
			return inElement(i, err)
		}
	}
	if d.delimits(p) {
		d.leave(outer)
	}
	return nil
}

func (d *decoder) text(p *plan, s *string) error {
	n, err := d.length(1)
	if err != nil {
		return err
	}
	chars := d.body[d.next : d.next+n]
	d.next += n
	if n > 0 { // some writers give an empty string no terminator
		if chars[n-1] != 0 {
			return errUnterminated
		}
		chars = chars[:n-1]
	}
	switch {
	case p.exceedsBound(len(chars)):
		return boundError(p, len(chars))
	case bytes.IndexByte(chars, 0) >= 0:
		return errNUL
	case d.borrow:
		*s = unsafe.String(unsafe.SliceData(chars), len(chars))
	case *s != string(chars): // an unchanged string costs no allocation
		*s = string(chars)
	}
	return nil
}

func (d *decoder) primitives(p *plan, v unsafe.Pointer, n int) error {
	raw, err := d.take(p.goSize, n)
	if err != nil {
		return err
	}
	memory := bytesAt(v, len(raw))
	if p.isBool {
		for i, b := range raw {
			memory[i] = min(b, 1) // any other byte is not a valid bool in Go
		}
		return nil
	}
	copy(memory, raw)
	if d.swap {
		swapEach(memory, p.goSize)
	}
	return nil
}

// take returns the bytes of the next n primitives.
func (d *decoder) take(width, n int) ([]byte, error) {
	if n == 0 {
		return nil, nil // an empty sequence is not padded
	}
	start, size := d.next+d.padding(d.next, width), n*width
	if size > len(d.body)-start {
		return nil, fmt.Errorf("needs %d bytes at offset %d, but the data ends at %d", size, start, len(d.body))
	}
	d.next = start + size
	return d.body[start:d.next], nil
}

// length reads a count of things that take at least minSize bytes each, and
// checks that they can be there.
func (d *decoder) length(minSize int) (int, error) {
	raw, err := d.take(4, 1)
	if err != nil {
		return 0, err
	}
	n, left := d.reorder(binary.NativeEndian.Uint32(raw)), len(d.body)-d.next
	if uint64(n)*uint64(minSize) > uint64(left) {
		return 0, fmt.Errorf("length %d at offset %d does not fit the %d bytes left", n, d.next-4, left)
	}
	return int(n), nil
}

func (d *decoder) elementCount(p *plan) (int, error) {
	n, err := d.length(p.element.minSize)
	if err == nil && p.exceedsBound(n) {
		return 0, boundError(p, n)
	}
	return n, err
}

// enter reads a DHEADER, and confines the decoder to the value that it announces.
func (d *decoder) enter() error {
	size, err := d.length(1)
	d.body = d.body[:d.next+size]
	return err
}

// leave passes over what is left of the value entered: members added since.
func (d *decoder) leave(outer []byte) {
	d.next, d.body = len(d.body), outer
}
