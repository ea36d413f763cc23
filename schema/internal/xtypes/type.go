// Package xtypes describes data types in the terms of DDS-XTypes 1.3, whatever
// they were declared in. Codecs and keys are derived from this description.
package xtypes

import "slices"

// A Kind is the sort of value that a type holds (7.2.2).
type Kind uint8

// The kinds. Those up to Float64 are primitive.
const (
	Bool Kind = iota + 1
	Int8
	Uint8
	Int16
	Uint16
	Int32
	Uint32
	Int64
	Uint64
	Float32
	Float64
	String
	Array
	Sequence
	Struct
)

// Width returns the size in bytes of a primitive, and 0 for any other kind.
func (k Kind) Width() int {
	switch k {
	case Bool, Int8, Uint8:
		return 1
	case Int16, Uint16:
		return 2
	case Int32, Uint32, Float32:
		return 4
	case Int64, Uint64, Float64:
		return 8
	default:
		return 0
	}
}

// Extensibility says how a struct may differ between peers (7.2.3).
type Extensibility uint8

// The kinds of extensibility.
const (
	Final      Extensibility = iota // not at all
	Appendable                      // by members at its end
)

// A Type describes a value. It never contains itself.
type Type struct {
	Kind Kind

	Name          string        // of a Struct
	Extensibility Extensibility // of a Struct
	Members       []Member      // of a Struct, in the order of their ids

	Element *Type // of an Array or a Sequence
	Length  int   // of an Array
	Bound   int   // of a String or a Sequence; 0 if it has none
}

// A Member is one part of a struct.
type Member struct {
	Name string
	Type *Type
	Key  bool
	// GoField is the index of the member's field in the Go struct that holds it.
	GoField int
}

// Keyed reports whether t is a struct with a key member.
func (t *Type) Keyed() bool {
	return slices.ContainsFunc(t.Members, func(m Member) bool { return m.Key })
}

// HasAppendable reports whether t or any type within it is appendable.
func (t *Type) HasAppendable() bool {
	if t.Element != nil {
		return t.Element.HasAppendable()
	}
	return t.Extensibility == Appendable ||
		slices.ContainsFunc(t.Members, func(m Member) bool { return m.Type.HasAppendable() })
}
