package filter

import (
	"fmt"

	"github.com/gyredds/gyre/schema/internal/xtypes"
)

// A side is an operand before its type is checked: a member, or else a literal.
type side struct {
	member  *place
	literal literal
	offset  int
	label   string // for messages
}

func (s side) String() string {
	if s.member != nil {
		return fmt.Sprintf("%s (%s)", s.label, describe(s.member.model.Kind))
	}
	return s.label
}

// against makes s an operand to compare with a member of the given kind.
func (s side) against(kind xtypes.Kind) (_ *operand, fits bool) {
	if s.member != nil {
		own := s.member.model.Kind
		return &operand{member: &s.member.route, kind: own}, describe(own) == describe(kind)
	}
	constant, fits := s.literal.against(kind)
	return &operand{constant: constant}, fits
}

func (l literal) against(kind xtypes.Kind) (_ scalar, fits bool) {
	isCharacter := l.value.form == textForm && len(l.value.text) == 1
	switch {
	case kind == xtypes.String && l.isBare:
		return textScalar(l.bare), true
	case kind == xtypes.String:
		return l.value, l.value.form == textForm
	case kind == xtypes.Bool:
		return l.value, l.value.form == boolForm
	case kind == xtypes.Int8 && isCharacter:
		return signedScalar(int64(int8(l.value.text[0]))), true
	case kind == xtypes.Uint8 && isCharacter:
		return unsignedScalar(uint64(l.value.text[0])), true
	case kind == xtypes.Float32:
		return floatScalar(float64(l.single)), l.value.isNumber()
	default:
		return l.value, l.value.isNumber()
	}
}

// pair checks that two sides fit each other, and returns the kind of a member among them.
func (p *parser) pair(operation operation, left, right side) (condition, xtypes.Kind, error) {
	member, other := left, right
	if member.member == nil {
		member, other = right, left
	}
	if member.member == nil {
		return condition{}, 0, p.errorAt(left.offset, "neither %s nor %s is a field", left, right)
	}
	kind := member.member.model.Kind
	a, leftFits := left.against(kind)
	b, rightFits := right.against(kind)
	if !leftFits || !rightFits {
		return condition{}, 0, p.errorAt(other.offset, "cannot compare %s with %s", member, other)
	}
	return condition{operation: operation, left: a, right: b}, kind, nil
}

func (p *parser) checkComparison(left side, accepted relation, right side) (condition, error) {
	c, kind, err := p.pair(comparison, left, right)
	if err == nil && kind == xtypes.Bool && accepted != equal && accepted != unequal {
		err = p.errorAt(left.offset, "booleans have no order: use = or <>")
	}
	c.accepted = accepted
	return c, err
}

func (p *parser) checkLike(operation operation, text, pattern side) (condition, error) {
	for _, s := range []side{text, pattern} {
		if s.member != nil && s.member.model.Kind != xtypes.String {
			return condition{}, p.errorAt(s.offset, "LIKE takes strings, not %s", s)
		}
	}
	c, _, err := p.pair(operation, text, pattern)
	if err != nil {
		return c, err
	}
	length := len(c.right.constant.text)
	if pattern.member != nil {
		length = maxPattern // the most that a sample can supply
	}
	switch p.patternBytes += length; {
	case length > maxPattern:
		return c, p.errorAt(pattern.offset, "the pattern has %d bytes, and the limit is %d", length, maxPattern)
	case p.patternBytes > maxPatterns:
		return c, p.errorAt(pattern.offset, "the patterns exceed the limit of %d bytes in all", maxPatterns)
	}
	return c, nil
}
