package filter

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

type point struct {
	X    int32    `dds:"x"`
	Tags []string `dds:"tags"`
}

type sample struct {
	Hidden  int         `dds:"-"`
	Name    string      `dds:"name"`
	Pattern string      `dds:"pattern"`
	On      bool        `dds:"on"`
	I8      int8        `dds:"i8"`
	U8      uint8       `dds:"u8"`
	I16     int16       `dds:"i16"`
	U16     uint16      `dds:"u16"`
	U32     uint32      `dds:"u32"`
	I64     int64       `dds:"i64"`
	U64     uint64      `dds:"u64"`
	F32     float32     `dds:"f32"`
	F64     float64     `dds:"f64"`
	NaN     float64     `dds:"nan"`
	At      point       `dds:"at"`
	Grid    [2][3]int16 `dds:"grid"`
	Path    []point     `dds:"path"`
}

func example() sample {
	return sample{
		Name: "it's é", Pattern: "it%", On: true, I8: -1, U8: 'A', I16: -300, U16: 60000, U32: 1 << 31,
		I64: 1<<53 + 1, U64: math.MaxUint64, F32: 0.1, F64: 1 << 53, NaN: math.NaN(),
		At: point{X: 5}, Grid: [2][3]int16{{1, 2, 3}, {4, 5, 6}},
		Path: []point{{X: 7}, {X: 8, Tags: []string{"a", "b"}}},
	}
}

func matches(t *testing.T, v sample, expression string, parameters ...string) bool {
	t.Helper()
	f, err := Compile[sample](expression, parameters)
	if err != nil {
		t.Fatalf("%s with %q: %v", expression, parameters, err)
	}
	return f.Match(&v)
}

func TestExpressions(t *testing.T) {
	for want, expressions := range map[bool][]string{
		true: {
			"at.x = 5", "5=at.x", "at.x<>4", "at.x != 4", "4 < at.x", "at.x <= +5", "at.x >= 0X5", "at.x = 05",
			"i16 = -0x12c", "u16 = 6e4", "u32 = 2147483648", "at.x > .5", "at.x < 5.5", "i8 < -0.5", "i8 < u64",
			"i64 > f64", "i64 > 9007199254740992.0", "u64 < 18446744073709551615.0", "i64 > -9223372036854775808",
			"f32 = 0.1", "0.1 = f32", "f64 < 1e999", "nan <> nan", "on = true", "on <> False",
			"u8 = 'A'", "i8 = '\xff'", "name = 'it''s é'", "name = `it''s é'", "name > ''", "name < pattern OR name > pattern",
			"name LIKE 'it_s _'", "name like '%s%%'", "name LIKE pattern", "'item' LIKE pattern", "name NOT LIKE 'it'",
			"at.x BETWEEN 5 AND 5", "at.x not between 6 and 9", "6 BETWEEN at.x AND path[0].x",
			"grid[1][2] = 6", "path[1].tags[1] = 'b'", "NOT path[2].x = 0",
			"on = TRUE OR on = FALSE AND on = FALSE", "NOT on = TRUE OR on = TRUE", "NOT NOT (on = TRUE)",
			strings.Repeat("(", maxDepth) + "u8 = 65" + strings.Repeat(")", maxDepth),
			strings.Repeat("u8=0 OR ", 8000) + "u8=65",
		},
		false: {
			"at.x <> 5", "u64 = -1", "i64 = f64", "u8 = 321", "nan = nan", "nan < 1", "1 <= nan", "nan NOT BETWEEN 0 AND 1",
			"name LIKE 'IT%'", "name LIKE 'it_s __'", "name LIKE ''", "at.x BETWEEN 9 AND 1",
			"grid[0][3] = 4", "grid[2][0] <> 0", "path[2].x <> 0", "0 <> path[0xffffffffffffffff].x",
			"path[0].tags[0] NOT LIKE 'x'", "path[2].x NOT BETWEEN 1 AND 2",
			"(on = TRUE OR on = FALSE) AND on = FALSE",
		},
	} {
		for _, expression := range expressions {
			if got := matches(t, example(), expression); got != want {
				t.Errorf("%.80s: got %t", expression, got)
			}
		}
	}
}

func TestParameters(t *testing.T) {
	for _, c := range []struct {
		name, expression string
		parameters       []string
	}{
		{"RED", "name = %0", []string{"RED"}},
		{"RED", "%0 = name", []string{" 'RED' "}},
		{"007", "name = %0 AND path[0].x = %0", []string{"007"}},
		{"RED", "name LIKE %0", []string{"R%"}},
		{"RED", "name <> %0", []string{"x OR on = TRUE"}},
		{"RED", "name <> %0", []string{"name"}},
		{"", "at.x BETWEEN %2 AND %0", []string{"9", "unused", "-1"}},
		{"", "on = %99", slices.Repeat([]string{"true"}, 100)},
	} {
		v := example()
		if v.Name = c.name; !matches(t, v, c.expression, c.parameters...) {
			t.Errorf("%s with %q does not match %q", c.expression, c.parameters, c.name)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		expression string
		parameters []string
		position   int
		cause      string
	}{
		{"", nil, 1, "found the end"},
		{"name = 'é' OR at.y = 1", nil, 18, `unknown field "y": the fields are x, tags`},
		{"Hidden = 1", nil, 1, "unknown field"},
		{"at = 1", nil, 1, "one of x, tags"},
		{"grid[0] = 1", nil, 1, "add an index"},
		{"u8.x = 1", nil, 4, "a number has no fields"},
		{"name[0] = 'a'", nil, 6, "a string has no elements"},
		{"path[-1].x = 1", nil, 6, "an index from 0"},
		{"path[1 = 1", nil, 8, `expected "]"`},
		{"name = 1", nil, 8, `cannot compare "name" (a string) with "1"`},
		{"name = u8", nil, 8, "cannot compare"},
		{"'a' = i16", nil, 1, "cannot compare"},
		{"u8 = 'é'", nil, 6, "cannot compare"},
		{"on = 1", nil, 6, "cannot compare"},
		{"on < TRUE", nil, 1, "no order"},
		{"1 = 1", nil, 1, "neither"},
		{"u8 LIKE 'a'", nil, 1, "LIKE takes strings"},
		{"u8 NOT = 1", nil, 8, "BETWEEN or LIKE"},
		{"u8 BETWEEN 1 OR 2", nil, 14, "expected AND"},
		{"u8 == 1", nil, 5, "expected a field"},
		{"(u8 = 1", nil, 8, `")"`},
		{"u8 = 1;", nil, 7, "or the end"},
		{"name = 'a''", nil, 8, "no closing quote"},
		{"u8 = 1_0.5", nil, 6, "not a number"},
		{"u8 = 12ab", nil, 6, "not a number"},
		{"u8 = 18446744073709551616", nil, 6, "64 bits"},
		{"u8 = -9223372036854775809", nil, 6, "64 bits"},
		{"u8 = %100", nil, 6, "%0 to %99"},
		{"u8 = %1", []string{"1"}, 6, "missing parameter %1"},
		{"u8 = %0", []string{"1", "2"}, 8, "surplus parameter"},
		{"u8 = %0", []string{"1 OR on = TRUE"}, 6, "cannot compare"},
		{"f64 = %0", []string{Literal(math.NaN())}, 7, "cannot compare"},
		{"name = %0", []string{"'a' OR on = TRUE"}, 8, "follows the closing quote"},
		{"name = %0", []string{strings.Repeat("a", maxLength+1)}, 1, "limit"},
		{"name = %0", make([]string, maxParameters+1), 1, "limit"},
		{strings.Repeat(" ", maxLength+1), nil, maxLength + 1, "limit"},
		{strings.Repeat("(", maxLength), nil, maxDepth + 1, "nesting"},
		{strings.Repeat("NOT ", 1000), nil, 4*maxDepth + 1, "nesting"},
		{"name LIKE %0", []string{strings.Repeat("_", maxPattern+1)}, 11, "limit is 256"},
		{strings.Repeat("name LIKE name OR ", 5), nil, 83, "1024 bytes in all"},
	} {
		_, err := Compile[sample](c.expression, c.parameters)
		if e, ok := errors.AsType[*Error](err); !ok || e.Position != c.position || !strings.Contains(e.Error(), c.cause) {
			t.Errorf("%.60s: got %v, want %q at %d", c.expression, err, c.cause, c.position)
		}
	}
	if _, err := Compile[int]("x = 1", nil); err == nil {
		t.Error("a filter for int compiled")
	}
}

func TestLiteralsComeBackAsTheirValues(t *testing.T) {
	type label string
	v := example()
	v.Name, v.I64, v.F64 = "`' OR name <> '%0\xff", math.MinInt64, math.Inf(-1)
	for member, text := range map[string]string{
		"name": Literal(label(v.Name)), "on": Literal(v.On), "u8": Literal(v.U8), "i64": Literal(v.I64),
		"u64": Literal(v.U64), "f32": Literal(v.F32), "f64": Literal(v.F64),
	} {
		if !matches(t, v, member+" = "+text) || !matches(t, v, member+" = %0", text) {
			t.Errorf("%s is not %s", member, text)
		}
	}
}

func TestAFloat32LiteralIsRoundedOnce(t *testing.T) {
	// Just above halfway between two float32s, and exactly halfway as a float64.
	if v := (sample{F32: 16777218}); !matches(t, v, "f32 = 16777217.0000000001 AND f32 > 16777217") {
		t.Error("no match")
	}
}

func TestALongPatternInASampleMatchesNothing(t *testing.T) {
	if v := (sample{Pattern: strings.Repeat("%", maxPattern+1)}); matches(t, v, "name LIKE pattern OR name NOT LIKE pattern") {
		t.Error("it matched")
	}
}

func TestMatchDoesNotAllocate(t *testing.T) {
	f, err := Compile[sample]("name LIKE '%s _' AND NOT (path[1].tags[0] > name OR i64 < f64)", nil)
	if err != nil {
		t.Fatal(err)
	}
	original := example()
	if allocations := testing.AllocsPerRun(100, func() {
		if onStack := original; !f.Match(&onStack) || f.Match(nil) {
			t.Error("wrong answer")
		}
	}); allocations > 0 {
		t.Errorf("Match allocates %v times", allocations)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add("NOT (path[1].tags[0] LIKE %0 OR f32 NOT BETWEEN -1e3 AND 0x10) AND u8 <> `a'", "'a%'")
	f.Add("grid[1][2] >= %0 or name = 'it''s'", "-.5")
	f.Fuzz(func(t *testing.T, expression, parameter string) {
		compiled, err := Compile[sample](expression, []string{parameter})
		if err == nil {
			compiled.Match(new(example()))
		} else if e, ok := errors.AsType[*Error](err); !ok || e.Position < 1 || e.Position > len(expression)+1 {
			t.Errorf("got %#v", err)
		}
	})
}
