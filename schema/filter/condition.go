package filter

import (
	"unsafe"

	"github.com/gyredds/gyre/schema/internal/xtypes"
)

type operation uint8

const (
	allOf operation = iota
	anyOf
	negation
	comparison
	likeness
	unlikeness
)

// A condition is a node of a compiled expression. It is not an interface,
// because a dynamic call would move the caller's sample to the heap.
type condition struct {
	operation operation
	terms     []condition // of allOf, anyOf and negation

	left, right *operand // of the others
	accepted    relation // of a comparison
}

func (c *condition) holds(sample unsafe.Pointer) bool {
	switch c.operation {
	case allOf, anyOf:
		decisive := c.operation == anyOf
		for i := range c.terms {
			if c.terms[i].holds(sample) == decisive {
				return decisive
			}
		}
		return !decisive
	case negation:
		return !c.terms[0].holds(sample)
	default:
		return c.test(c.left.value(sample), c.right.value(sample))
	}
}

func (c *condition) test(left, right scalar) bool {
	switch {
	case left.form == noForm || right.form == noForm:
		return false
	case c.operation == comparison:
		return relate(left, right)&c.accepted != 0
	default:
		return len(right.text) <= maxPattern && like(left.text, right.text) == (c.operation == likeness)
	}
}

// An operand is a member, or else a constant.
type operand struct {
	member   *route
	kind     xtypes.Kind
	constant scalar
}

// value has no form if an index is out of range.
func (o *operand) value(sample unsafe.Pointer) scalar {
	if o.member == nil {
		return o.constant
	}
	if at := o.member.follow(sample); at != nil {
		return load(o.kind, at)
	}
	return scalar{}
}
