package filter

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

// A generator makes expressions together with their truth for one sample. It
// finds that by other means: big numbers and regular expressions.
type generator struct {
	*rand.Rand
	v sample
}

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

func (g *generator) signed() int64 {
	return pick[int64](g, 0, 1<<53, -1<<53, math.MinInt64, math.MaxInt64) + g.Int64N(3) - 1
}

func (g *generator) unsigned() uint64 { return pick[uint64](g, 0, 1<<53, 1<<63) + g.Uint64N(3) - 1 }

func (g *generator) float() float64 {
	return pick(g, 0, 0.5, -0.5, 1, -1.5, 1<<53, -1<<53, 1<<63, -1<<63, 1<<64, math.Inf(1), math.Inf(-1))
}

func (g *generator) text() string {
	var s strings.Builder
	for range g.IntN(6) {
		s.WriteString(pick(g, "a", "a", "é", "'", "%", "%", "_"))
	}
	return s.String()
}

// numericMember has a nil value if it is out of range.
func (g *generator) numericMember() (string, *big.Float) {
	switch i := g.IntN(6); {
	case i == 3:
		return "i64", new(big.Float).SetInt64(g.v.I64)
	case i == 4:
		return "u64", new(big.Float).SetUint64(g.v.U64)
	case i == 5:
		return "f64", big.NewFloat(g.v.F64)
	case i < len(g.v.Path):
		return fmt.Sprintf("path[%d].x", i), big.NewFloat(float64(g.v.Path[i].X))
	default:
		return fmt.Sprintf("path[%d].x", i), nil
	}
}

func (g *generator) number() (string, *big.Float) {
	switch g.IntN(4) {
	case 0:
		n := g.signed()
		return Literal(n), new(big.Float).SetInt64(n)
	case 1:
		n := g.unsigned()
		return fmt.Sprintf("%#x", n), new(big.Float).SetUint64(n)
	case 2:
		f := g.float()
		return Literal(f), big.NewFloat(f)
	default:
		return g.numericMember()
	}
}

func (g *generator) predicate() (string, bool) {
	if g.IntN(3) == 0 {
		pattern := g.text()
		asRegexp := "^" + strings.NewReplacer("%", ".*", "_", ".").Replace(pattern) + "$"
		return "name LIKE " + Literal(pattern), regexp.MustCompile(asRegexp).MatchString(g.v.Name)
	}
	left, a := g.numericMember()
	right, b := g.number()
	if g.IntN(2) == 0 {
		left, a, right, b = right, b, left, a
	}
	operator := pick(g, "=", "<>", "<", "<=", ">", ">=")
	return left + operator + right, a != nil && b != nil && strings.ContainsRune(operator, rune("<=>"[a.Cmp(b)+1]))
}

func (g *generator) condition(depth int) (string, bool) {
	if depth == 0 {
		return g.predicate()
	}
	left, a := g.condition(g.IntN(depth))
	right, b := g.condition(g.IntN(depth))
	switch g.IntN(3) {
	case 0:
		return "NOT (" + left + ")", !a
	case 1:
		return left + " AND " + right, a && b
	default:
		return "(" + left + " OR " + right + ")", a || b
	}
}

func TestMatchAgreesWithAReference(t *testing.T) {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 2))}
	for range 10000 {
		g.v = sample{Name: g.text(), I64: g.signed(), U64: g.unsigned(), F64: g.float()}
		for range g.IntN(4) {
			g.v.Path = append(g.v.Path, point{X: g.Int32N(3) - 1})
		}
		if expression, want := g.condition(g.IntN(4)); matches(t, g.v, expression) != want {
			t.Fatalf("%s is not %t for %+v", expression, want, g.v)
		}
	}
}
