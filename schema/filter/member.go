package filter

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"unsafe"

	"github.com/gyredds/gyre/schema/internal/xtypes"
)

// A route leads from the start of a sample to something within it. Structs and
// arrays only add to an offset, so just sequences take a step at match time.
type route struct {
	hops   []hop
	offset uintptr // after the last hop
	// nowhere is set by an index beyond the end of an array.
	nowhere bool
}

// A hop enters one element of a sequence.
type hop struct {
	offset uintptr // of the slice
	index  uint64
	stride uintptr
}

// follow returns nil if an index is out of range.
func (r *route) follow(at unsafe.Pointer) unsafe.Pointer {
	if r.nowhere {
		return nil
	}
	for _, h := range r.hops {
		slice := *(*[]byte)(unsafe.Add(at, h.offset)) // every slice has the same header
		if h.index >= uint64(len(slice)) {
			return nil
		}
		at = unsafe.Add(unsafe.Pointer(unsafe.SliceData(slice)), uintptr(h.index)*h.stride)
	}
	return unsafe.Add(at, r.offset)
}

// load reads a primitive or a string.
func load(kind xtypes.Kind, at unsafe.Pointer) scalar {
	switch kind {
	case xtypes.Bool:
		return boolScalar(*(*bool)(at))
	case xtypes.Int8:
		return signedScalar(int64(*(*int8)(at)))
	case xtypes.Int16:
		return signedScalar(int64(*(*int16)(at)))
	case xtypes.Int32:
		return signedScalar(int64(*(*int32)(at)))
	case xtypes.Int64:
		return signedScalar(*(*int64)(at))
	case xtypes.Uint8:
		return unsignedScalar(uint64(*(*uint8)(at)))
	case xtypes.Uint16:
		return unsignedScalar(uint64(*(*uint16)(at)))
	case xtypes.Uint32:
		return unsignedScalar(uint64(*(*uint32)(at)))
	case xtypes.Uint64:
		return unsignedScalar(*(*uint64)(at))
	case xtypes.Float32:
		return floatScalar(float64(*(*float32)(at)))
	case xtypes.Float64:
		return floatScalar(*(*float64)(at))
	default:
		return textScalar(*(*string)(at))
	}
}

// A place is how far a member's name has been resolved.
type place struct {
	route
	model  *xtypes.Type
	goType reflect.Type
}

func (p *place) enterMember(name string) error {
	if p.model.Kind != xtypes.Struct {
		return fmt.Errorf("%s has no fields", describe(p.model.Kind))
	}
	for _, member := range p.model.Members {
		if member.Name == name {
			field := p.goType.Field(member.GoField)
			p.offset += field.Offset
			p.model, p.goType = member.Type, field.Type
			return nil
		}
	}
	return fmt.Errorf("unknown field %s: the fields are %s", excerpt(name), memberNames(p.model))
}

func (p *place) enterElement(index uint64) error {
	if p.model.Element == nil {
		return fmt.Errorf("%s has no elements", describe(p.model.Kind))
	}
	stride := p.goType.Elem().Size()
	switch {
	case p.model.Kind == xtypes.Sequence:
		p.hops, p.offset = append(p.hops, hop{offset: p.offset, index: index, stride: stride}), 0
	case index < uint64(p.model.Length):
		p.offset += uintptr(index) * stride
	default:
		p.nowhere = true
	}
	p.model, p.goType = p.model.Element, p.goType.Elem()
	return nil
}

func (p *place) requireScalar() error {
	switch p.model.Kind {
	case xtypes.Struct:
		return fmt.Errorf("a struct cannot be compared: add a dot and one of %s", memberNames(p.model))
	case xtypes.Array, xtypes.Sequence:
		return errors.New("only an element of an array or a sequence can be compared: add an index such as [0]")
	default:
		return nil
	}
}

func memberNames(t *xtypes.Type) string {
	names := make([]string, len(t.Members))
	for i, member := range t.Members {
		names[i] = member.Name
	}
	return strings.Join(names, ", ")
}

// describe names a kind. Members can be compared if they have one description.
func describe(kind xtypes.Kind) string {
	switch kind {
	case xtypes.Bool:
		return "a boolean"
	case xtypes.String:
		return "a string"
	case xtypes.Array:
		return "an array"
	case xtypes.Sequence:
		return "a sequence"
	case xtypes.Struct:
		return "a struct"
	default:
		return "a number"
	}
}
