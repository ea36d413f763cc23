package filter

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

// Value is any Go type that has an SQL literal.
type Value interface {
	~string | ~bool | ~float32 | ~float64 |
		~int | ~int8 | ~int16 | ~int32 | ~int64 |
		~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

// Literal returns the SQL literal for v, to use as a parameter or within an
// expression. Whatever a string holds, it stays one string. SQL cannot express
// NaN, so [Compile] does not take its literal for a number.
func Literal[V Value](v V) string {
	switch value := reflect.ValueOf(v); {
	case value.CanInt():
		return strconv.FormatInt(value.Int(), 10)
	case value.CanUint():
		return strconv.FormatUint(value.Uint(), 10)
	case value.CanFloat():
		// An infinity has no name, but is what too large a number rounds to.
		return strings.Replace(strconv.FormatFloat(value.Float(), 'g', -1, value.Type().Bits()), "Inf", "1e999", 1)
	case value.Kind() == reflect.Bool:
		return strings.ToUpper(strconv.FormatBool(value.Bool()))
	default:
		return "'" + strings.ReplaceAll(value.String(), "'", "''") + "'"
	}
}

// A literal is a constant as it was written. What it means can depend on the
// member that it is compared with.
type literal struct {
	value scalar
	// single is a number rounded to float32. Going by way of value would round twice.
	single float32
	// bare is the text of a parameter that has no quotes.
	bare   string
	isBare bool
}

func isLiteral(t token) bool {
	return t.kind == numberToken || t.kind == stringToken || t.kind == unclosedStringToken || t.is("TRUE") || t.is("FALSE")
}

// parseLiteral converts a token for which isLiteral holds.
func parseLiteral(t token) (literal, error) {
	switch t.kind {
	case numberToken:
		return parseNumber(t.text)
	case stringToken:
		return literal{value: textScalar(strings.ReplaceAll(t.text[1:len(t.text)-1], "''", "'"))}, nil
	case unclosedStringToken:
		return literal{}, errors.New("the string has no closing quote")
	default:
		return literal{value: boolScalar(t.is("TRUE"))}, nil
	}
}

// parseParameter reads one literal, and never an expression. Anything without
// quotes may yet serve as text, so it is not refused here.
func parseParameter(text string) (literal, error) {
	t := scan(text, 0)
	alone := scan(text, t.end()).kind == endToken
	if startsString(t.text) {
		if !alone {
			return literal{}, errors.New("something follows the closing quote")
		}
		return parseLiteral(t)
	}
	var parsed literal
	if alone && isLiteral(t) {
		parsed, _ = parseLiteral(t) // a bad number has no value, and so fits no numeric member
	}
	parsed.bare, parsed.isBare = strings.Trim(text, spaces), true
	return parsed, nil
}

func parseNumber(text string) (literal, error) {
	digits, base := strings.ToLower(strings.TrimLeft(text, "+-")), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	} else if strings.ContainsAny(digits, ".e") {
		return parseFloat(text)
	}
	magnitude, err := strconv.ParseUint(digits, base, 64)
	negative := text[0] == '-'
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return literal{}, fmt.Errorf("%s is not a number", excerpt(text))
	case err != nil || negative && magnitude > -math.MinInt64:
		return literal{}, fmt.Errorf("%s does not fit in 64 bits", excerpt(text))
	case negative:
		return literal{value: signedScalar(int64(-magnitude)), single: -float32(magnitude)}, nil
	default:
		return literal{value: unsignedScalar(magnitude), single: float32(magnitude)}, nil
	}
}

func parseFloat(text string) (literal, error) {
	// A number out of range comes back as an infinity, which is the rounding wanted.
	double, err := strconv.ParseFloat(text, 64)
	if errors.Is(err, strconv.ErrSyntax) || strings.Contains(text, "_") {
		return literal{}, fmt.Errorf("%s is not a number", excerpt(text))
	}
	single, _ := strconv.ParseFloat(text, 32)
	return literal{value: floatScalar(double), single: float32(single)}, nil
}
