package cdr

import (
	"reflect"
	"slices"

	"github.com/gyredds/gyre/schema/internal/xtypes"
)

type shape uint8

const (
	primitive shape = iota
	text
	array
	sequence
	structure
)

// A plan joins a type's description to the memory layout of its Go type, so
// that values are reached by offset instead of by reflection.
type plan struct {
	shape     shape
	isBool    bool
	delimited bool // XCDR2 gives it a DHEADER (7.4.3.5.3)

	goType  reflect.Type
	goSize  int // of a primitive, also its size in the stream
	minSize int // no value takes fewer bytes of a stream; at least 1

	bound   int   // of a text or a sequence; 0 if it has none
	length  int   // of an array, over all its dimensions
	element *plan // of an array or a sequence

	members []member // of a structure: what the stream holds
	absent  []field  // of a structure: what it does not, and decoding zeroes
}

type field struct {
	goType reflect.Type
	offset uintptr
}

type member struct {
	field
	plan    *plan
	name    string
	key     bool
	skipped bool // passed over by the decoder
}

// A selection says what a plan does with the members that are not in the key.
type selection uint8

const (
	allMembers selection = iota
	omitNonKey           // they are not in the stream
	skipNonKey           // they are in the stream, and of no interest
)

func compile(t *xtypes.Type, goType reflect.Type, which selection) *plan {
	p := &plan{goType: goType, goSize: int(goType.Size()), bound: t.Bound}
	switch t.Kind {
	case xtypes.String:
		p.shape, p.minSize = text, 4
	case xtypes.Sequence:
		p.shape, p.minSize = sequence, 4
		p.element = compile(t.Element, goType.Elem(), which)
		p.delimited = p.element.shape != primitive
	case xtypes.Array:
		p.shape, p.length = array, t.Length
		p.element = compile(t.Element, goType.Elem(), which)
		if inner := p.element; inner.shape == array {
			// The dimensions of an array share one DHEADER.
			p.length, p.element = p.length*inner.length, inner.element
		}
		p.minSize = p.length * p.element.minSize
		p.delimited = p.element.shape != primitive
	case xtypes.Struct:
		p.compileMembers(t, which)
	default:
		p.shape, p.minSize, p.isBool = primitive, t.Kind.Width(), t.Kind == xtypes.Bool
	}
	return p
}

func (p *plan) compileMembers(t *xtypes.Type, which selection) {
	p.shape, p.delimited = structure, t.Extensibility == xtypes.Appendable
	inStream := make([]bool, p.goType.NumField())
	keyed := t.Keyed()
	for _, m := range t.Members {
		// A struct within a key, with no key of its own, counts whole (7.6.8).
		selected := which == allMembers || m.Key || !keyed
		if !selected && which == omitNonKey {
			continue
		}
		f := p.goType.Field(m.GoField)
		inner := compile(m.Type, f.Type, which)
		p.members = append(p.members, member{
			field: field{f.Type, f.Offset}, plan: inner, name: m.Name, key: m.Key, skipped: !selected,
		})
		p.minSize += inner.minSize
		inStream[m.GoField] = true
	}
	if p.delimited {
		p.minSize = min(p.minSize, 4) // a DHEADER may be all there is
	}
	for f := range p.goType.Fields() {
		if !inStream[f.Index[0]] && f.Type.Size() > 0 {
			p.absent = append(p.absent, field{f.Type, f.Offset})
		}
	}
}

// compileKey returns the plans that read a topic's key from a key payload and
// from a whole sample.
func compileKey(t *xtypes.Type, goType reflect.Type) (key, keyInSample *plan) {
	if !t.Keyed() {
		empty := &plan{
			shape:     structure,
			delimited: t.Extensibility == xtypes.Appendable,
			absent:    []field{{goType: goType}},
		}
		return empty, empty
	}
	keyInSample = compile(t, goType, skipNonKey)
	for i, m := range slices.Backward(keyInSample.members) {
		if m.key {
			keyInSample.members = keyInSample.members[:i+1] // the rest need not be read
			break
		}
	}
	return compile(t, goType, omitNonKey), keyInSample
}

// firstWidth returns the width of the first primitive in an XCDR1 value of p.
func (p *plan) firstWidth() int {
	switch p.shape {
	case primitive:
		return p.goSize
	case array:
		return p.element.firstWidth()
	case structure:
		return p.members[0].plan.firstWidth()
	default:
		return 4
	}
}
