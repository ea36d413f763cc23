package xtypes

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestFromGo(t *testing.T) {
	type Celsius float32
	type Reading struct {
		_      struct{}     `dds:"lab::Reading,appendable"`
		Sensor string       `dds:"sensor,key,bound=8"`
		Cached func()       `dds:"-"`
		Recent [2][]Celsius `dds:",bound=3"`
	}
	recent := &Type{Kind: Array, Length: 2, Element: &Type{Kind: Sequence, Bound: 3, Element: &Type{Kind: Float32}}}
	want := &Type{Kind: Struct, Name: "lab::Reading", Extensibility: Appendable, Members: []Member{
		{Name: "sensor", Type: &Type{Kind: String, Bound: 8}, Key: true, GoField: 1},
		{Name: "Recent", Type: recent, GoField: 3},
	}}
	if got, err := FromGo(reflect.TypeFor[Reading]()); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestFromGoRefuses(t *testing.T) {
	type Tree struct{ Children []Tree }
	type Base struct{ ID int32 }
	for want, v := range map[string]any{
		"int32: a topic's type must be a struct": int32(0),
		"struct: the type needs a name":          struct{ A int8 }{},
		"struct: a struct needs at least one":    struct{}{},
		"struct.A.B: uint has no fixed size":     struct{ A []struct{ B uint } }{},
		"struct.A: a map":                        struct{ A map[string]string }{},
		"struct.A: a pointer":                    struct{ A *int32 }{},
		"struct.A: complex64 cannot be encoded":  struct{ A complex64 }{},
		"struct.A: an array needs":               struct{ A [0]byte }{},
		"struct.A.wall: the field is unexported": struct{ A time.Time }{},
		"struct.Base: embedding":                 struct{ Base }{},
		"Tree.Children: xtypes.Tree contains":    Tree{},
	} {
		wantRefusal(t, reflect.TypeOf(v), want)
	}
}

func TestFromGoRefusesTags(t *testing.T) {
	for _, c := range []struct{ typeTag, memberTag, want string }{
		{"T", "a,kye", `struct.A: unknown tag option "kye"`},
		{"T", "bound=3", `struct.A: "bound=3" is not a member name`},
		{"T", "a,bound=0", `struct.A: bound "0" is not a number from 1`},
		{"T", "a,bound=3", "struct.A: only strings and slices have a bound"},
		{"T", "B", `struct.B: another member is already named "B"`},
		{"T,mutable", "a", `struct._: unknown tag option "mutable"`},
		{"appendable", "a", `struct._: the tag starts with the type's name`},
		{"geo.Point", "a", `struct._: "geo.Point" is not a type name`},
	} {
		tag := func(text string) reflect.StructTag { return reflect.StructTag(`dds:"` + text + `"`) }
		wantRefusal(t, reflect.StructOf([]reflect.StructField{
			{Name: "_", PkgPath: "test", Type: reflect.TypeFor[struct{}](), Tag: tag(c.typeTag)},
			{Name: "A", Type: reflect.TypeFor[int32](), Tag: tag(c.memberTag)},
			{Name: "B", Type: reflect.TypeFor[int32]()},
		}), c.want)
	}
}

func wantRefusal(t *testing.T, goType reflect.Type, want string) {
	t.Helper()
	if _, err := FromGo(goType); err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("%v: got error %v, want %q", goType, err, want)
	}
}
