package cdr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unsafe"
)

var errNUL = errors.New("a string cannot hold a NUL")

// An encoder appends values to a buffer by the rules of 7.4.3.5.3.
type encoder struct {
	format
	origin    int  // the index in the buffer from which alignment counts
	unchecked bool // take any value, and so never fail
}

func (e *encoder) value(b []byte, p *plan, v unsafe.Pointer) ([]byte, error) {
	switch p.shape {
	case primitive:
		return e.primitives(b, p.goSize, v, 1), nil
	case text:
		return e.text(b, p, *(*string)(v))
	case structure:
		return e.structure(b, p, v)
	default:
		return e.collection(b, p, v)
	}
}

func (e *encoder) structure(b []byte, p *plan, v unsafe.Pointer) (_ []byte, err error) {
	b, start := e.begin(b, p)
	for i := range p.members {
		m := &p.members[i]
		if b, err = e.value(b, m.plan, unsafe.Add(v, m.offset)); err != nil {
			return nil, inMember(m, err)
		}
	}
	e.end(b, p, start)
	return b, nil
}

func (e *encoder) collection(b []byte, p *plan, v unsafe.Pointer) (_ []byte, err error) {
	b, start := e.begin(b, p)
	n := p.length
	if p.shape == sequence {
		s := (*sliceHeader)(v)
		v, n = s.data, s.len
		if p.exceedsBound(n) && !e.unchecked {
			return nil, boundError(p, n)
		}
		b = e.length(b, n)
	}
	if p.element.shape == primitive {
		return e.primitives(b, p.element.goSize, v, n), nil
	}
	for i := range n {
		if b, err = e.value(b, p.element, unsafe.Add(v, i*p.element.goSize)); err != nil {
			return nil, inElement(i, err)
		}
	}
	e.end(b, p, start)
	return b, nil
}

func (e *encoder) text(b []byte, p *plan, s string) ([]byte, error) {
	switch {
	case e.unchecked:
	case p.exceedsBound(len(s)):
		return nil, boundError(p, len(s))
	case strings.IndexByte(s, 0) >= 0:
		return nil, errNUL
	}
	return append(append(e.length(b, len(s)+1), s...), 0), nil
}

func (e *encoder) primitives(b []byte, width int, v unsafe.Pointer, n int) []byte {
	if n == 0 {
		return b // an empty sequence is not padded
	}
	b = e.align(b, width)
	start := len(b)
	b = append(b, bytesAt(v, n*width)...)
	if e.swap {
		swapEach(b[start:], width)
	}
	return b
}

func (e *encoder) length(b []byte, n int) []byte {
	return binary.NativeEndian.AppendUint32(e.align(b, 4), e.reorder(uint32(n)))
}

func (e *encoder) align(b []byte, width int) []byte {
	for range e.padding(len(b)-e.origin, width) {
		b = append(b, 0)
	}
	return b
}

// begin leaves room for a DHEADER, if p has one, and returns where the value starts.
func (e *encoder) begin(b []byte, p *plan) (_ []byte, start int) {
	if e.delimits(p) {
		b = e.length(b, 0)
	}
	return b, len(b)
}

// end fills in the DHEADER that begin left room for.
func (e *encoder) end(b []byte, p *plan, start int) {
	if e.delimits(p) {
		binary.NativeEndian.PutUint32(b[start-4:], e.reorder(uint32(len(b)-start)))
	}
}

func (p *plan) exceedsBound(n int) bool { return p.bound > 0 && n > p.bound }

func boundError(p *plan, n int) error {
	return fmt.Errorf("length %d is over the bound of %d", n, p.bound)
}
