package cdr

import (
	"reflect"
	"unsafe"
)

// sliceHeader is the layout of every slice.
type sliceHeader struct {
	data     unsafe.Pointer
	len, cap int
}

func bytesAt(v unsafe.Pointer, n int) []byte { return unsafe.Slice((*byte)(v), n) }

// resize gives the slice at v, of the sequence p, n elements of any content.
func resize(p *plan, v unsafe.Pointer, n int) *sliceHeader {
	s := (*sliceHeader)(v)
	if n > s.cap {
		s.data, s.cap = allocate(p, n), n
	}
	s.len = n
	return s
}

func allocate(p *plan, n int) unsafe.Pointer {
	if p.element.shape != primitive {
		// The collector must be told where the elements hold pointers.
		return reflect.MakeSlice(p.goType, n, n).UnsafePointer()
	}
	words := make([]uint64, (n*p.element.goSize+7)/8)
	return unsafe.Pointer(unsafe.SliceData(words))
}

// zero clears f in the struct at v.
func (f field) zero(v unsafe.Pointer) {
	reflect.NewAt(f.goType, unsafe.Add(v, f.offset)).Elem().SetZero()
}
