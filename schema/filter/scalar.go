package filter

import (
	"cmp"
	"math"
	"strings"
)

// A form is the way that a scalar holds its value.
type form uint8

const (
	noForm form = iota
	boolForm
	textForm
	negativeForm // an integer below zero, in two's complement
	naturalForm  // any other integer
	floatForm
)

// A scalar is the value of a member or a literal, widened without loss.
type scalar struct {
	form form
	bits uint64
	text string
}

func textScalar(s string) scalar     { return scalar{form: textForm, text: s} }
func unsignedScalar(n uint64) scalar { return scalar{form: naturalForm, bits: n} }
func floatScalar(f float64) scalar   { return scalar{form: floatForm, bits: math.Float64bits(f)} }

func signedScalar(n int64) scalar {
	if n < 0 {
		return scalar{form: negativeForm, bits: uint64(n)}
	}
	return unsignedScalar(uint64(n))
}

func boolScalar(b bool) scalar {
	if b {
		return scalar{form: boolForm, bits: 1}
	}
	return scalar{form: boolForm}
}

func (s scalar) isNumber() bool { return s.form >= negativeForm }
func (s scalar) float() float64 { return math.Float64frombits(s.bits) }
func (s scalar) isNaN() bool    { return s.form == floatForm && math.IsNaN(s.float()) }

// A relation is a set of the ways in which two scalars can stand to each other.
type relation uint8

const (
	less relation = 1 << iota
	equal
	greater
	unordered // one is NaN

	unequal = less | greater | unordered
)

var relations = map[string]relation{
	"=": equal, "<>": unequal, "!=": unequal,
	"<": less, "<=": less | equal, ">": greater, ">=": greater | equal,
}

// relate orders two texts, two booleans or two numbers.
func relate(a, b scalar) relation {
	var sign int
	switch {
	case a.form == textForm:
		sign = strings.Compare(a.text, b.text)
	case a.isNaN() || b.isNaN():
		return unordered
	case a.form == floatForm && b.form == floatForm:
		sign = cmp.Compare(a.float(), b.float())
	case a.form == floatForm:
		sign = compareWithInteger(a.float(), b)
	case b.form == floatForm:
		sign = -compareWithInteger(b.float(), a)
	default:
		sign = compareIntegers(a, b)
	}
	return less << (sign + 1)
}

func compareIntegers(a, b scalar) int {
	if a.form != b.form {
		return cmp.Compare(a.form, b.form)
	}
	return cmp.Compare(a.bits, b.bits)
}

// compareWithInteger is exact, which converting n to a float is not beyond 2⁵³.
func compareWithInteger(f float64, n scalar) int {
	switch whole := math.Trunc(f); {
	case f < -(1 << 63):
		return -1
	case f >= 1<<64:
		return +1
	case f < 0:
		return cmp.Or(compareIntegers(signedScalar(int64(whole)), n), cmp.Compare(f, whole))
	default:
		return cmp.Or(compareIntegers(unsignedScalar(uint64(whole)), n), cmp.Compare(f, whole))
	}
}
