// Package cdr serializes Go structs as DDS samples and keys, in the Extended CDR
// of DDS-XTypes 1.3, to which clause numbers refer.
//
// A struct's fields are its members, in order. Tags name them and mark keys and
// bounds, and the tag of a blank field describes the type itself:
//
//	type Shape struct {
//		_     struct{} `dds:"ShapeType,appendable"`
//		Color string   `dds:"color,key,bound=128"`
//		X, Y  int32
//		Seen  bool `dds:"-"`
//	}
//
// docs/types.md has the whole mapping and its limits.
package cdr

import (
	"fmt"
	"reflect"
	"sync"
	"unsafe"

	"github.com/gyredds/gyre/schema/internal/xtypes"
)

// A Codec converts between values of the struct T and their serialized form.
// It is safe for concurrent use.
type Codec[T any] struct {
	typeName    string
	keyed       bool
	appendable  bool
	keyFitsHash bool

	sample      *plan
	key         *plan
	keyInSample *plan
	numericKey  numericKey // nil unless the key is one
	scratch     sync.Pool  // of *keyScratch[T]
}

// NewCodec returns the codec of T, or an error that names the field that cannot
// be encoded. It does all the reflection, so keep the result.
func NewCodec[T any]() (*Codec[T], error) {
	goType := reflect.TypeFor[T]()
	t, err := xtypes.FromGo(goType)
	if err != nil {
		return nil, fmt.Errorf("cdr: %w", err)
	}
	c := &Codec[T]{
		typeName:   t.Name,
		keyed:      t.Keyed(),
		appendable: t.HasAppendable(),
		sample:     compile(t, goType, allMembers),
		scratch:    sync.Pool{New: func() any { return new(keyScratch[T]) }},
	}
	c.key, c.keyInSample = compileKey(t, goType)
	if c.keyFitsHash = c.key.maxKeyEnd(0) <= hashSize; c.keyFitsHash {
		c.numericKey = c.numericKey.with(c.key, 0)
	}
	return c, nil
}

// TypeName returns the name by which peers know the type.
func (c *Codec[T]) TypeName() string { return c.typeName }

// Keyed reports whether the type has a key.
func (c *Codec[T]) Keyed() bool { return c.keyed }

// Appendable reports whether the type or any type within it is appendable.
func (c *Codec[T]) Appendable() bool { return c.appendable }

// Append appends v to dst as a little-endian payload: the encapsulation header,
// the members, and padding to a multiple of four bytes. On error it returns dst
// at its old length.
func (c *Codec[T]) Append(dst []byte, v *T, version Version) ([]byte, error) {
	dst, err := appendPayload(dst, c.sample, unsafe.Pointer(v), newFormat(version, littleEndian))
	if err != nil {
		return dst, c.failure("encode", err)
	}
	return dst, nil
}

// Decode overwrites all of v from a payload of either version and byte order.
// It reuses the capacity of v's slices and keeps no reference to payload. After
// an error v is partly overwritten.
func (c *Codec[T]) Decode(payload []byte, v *T) error {
	var d decoder
	err := d.open(payload, c.sample)
	if err == nil {
		err = d.topLevel(c.sample, unsafe.Pointer(v))
	}
	if err != nil {
		return c.failure("decode", err)
	}
	return nil
}

func (c *Codec[T]) failure(action string, err error) error {
	return fmt.Errorf("cdr: %s %w", action, within(c.typeName, err))
}
