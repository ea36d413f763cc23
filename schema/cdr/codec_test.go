package cdr_test

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"github.com/gyredds/gyre/schema/cdr"
)

// KeyedSeq is the default type of Cyclone's ddsperf.
type KeyedSeq struct {
	Seq     uint32 `dds:"seq"`
	Key     uint32 `dds:"keyval,key"`
	Baggage []byte `dds:"baggage"`
}

type Shape struct {
	_          struct{} `dds:"ShapeType,appendable"`
	Color      string   `dds:"color,key,bound=128"`
	X, Y, Size int32
	Extra      []byte
}

type Point struct {
	X uint8
	Y float64
}

type Level int16

type Mix struct {
	B      bool
	L      int64
	None   []float64
	O      uint8
	Grid   [2][2]Level
	Names  [2][1]string
	Points []Point `dds:"points,bound=4"`
	Ragged [][]int16
	F      float32
}

type Inner struct {
	_ struct{} `dds:",appendable"`
	A int16
	S string `dds:"s,key,bound=3"`
}

type Outer struct {
	O    uint8
	In   Inner `dds:"in,key"`
	List []Inner
	ID   int64 `dds:"id,key"`
}

func newCodec[T any](t testing.TB) *cdr.Codec[T] {
	t.Helper()
	codec, err := cdr.NewCodec[T]()
	if err != nil {
		t.Fatal(err)
	}
	return codec
}

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func wantDecoded[T any](t *testing.T, payload string, into, want T) {
	t.Helper()
	if err := newCodec[T](t).Decode(unhex(t, payload), &into); err != nil || !reflect.DeepEqual(into, want) {
		t.Errorf("decoding %s:\n got %+v, %v\nwant %+v", payload, into, err, want)
	}
}

func wantVector[T any](t *testing.T, v T, version cdr.Version, little, big string) {
	t.Helper()
	// The prefix shows that alignment counts from the header, not from dst.
	got, err := newCodec[T](t).Append([]byte{0xee}, &v, version)
	if want := unhex(t, "ee"+little); err != nil || !bytes.Equal(got, want) {
		t.Errorf("encoding %T as XCDR%d:\n got %x, %v\nwant %x", v, version, got, err, want)
	}
	var zero T
	wantDecoded(t, little, zero, v)
	wantDecoded(t, big, zero, v)
}

// The bodies of Mix, Outer and the XCDR2 Shape are also what Cyclone DDS 0.10.2 writes.
func TestVectors(t *testing.T) {
	wantVector(t, KeyedSeq{1, 2, []byte{0xaa, 0xbb}}, cdr.XCDR1,
		"00010002 01000000 02000000 02000000 aabb0000",
		"00000002 00000001 00000002 00000002 aabb0000")

	shape := Shape{Color: "BLUE", X: 1, Y: 2, Size: 20, Extra: []byte{255}}
	wantVector(t, shape, cdr.XCDR1,
		"00010003 05000000 424c5545 00000000 01000000 02000000 14000000 01000000 ff000000",
		"00000003 00000005 424c5545 00000000 00000001 00000002 00000014 00000001 ff000000")
	wantVector(t, shape, cdr.XCDR2,
		"00090003 1d000000 05000000 424c5545 00000000 01000000 02000000 14000000 01000000 ff000000",
		"00080003 0000001d 00000005 424c5545 00000000 00000001 00000002 00000014 00000001 ff000000")

	mix := Mix{
		B: true, L: -2, O: 9, Grid: [2][2]Level{{1, 2}, {3, 4}}, Names: [2][1]string{{"a"}, {"bc"}},
		Points: []Point{{1, 1}}, Ragged: [][]int16{{7}, nil}, F: 1.5,
	}
	wantVector(t, mix, cdr.XCDR1,
		`00010000 01000000 00000000 feffffff ffffffff 00000000 09000100 02000300 04000000
		 02000000 61000000 03000000 62630000 01000000 01000000 00000000 0000f03f
		 02000000 01000000 07000000 00000000 0000c03f`,
		`00000000 01000000 00000000 ffffffff fffffffe 00000000 09000001 00020003 00040000
		 00000002 61000000 00000003 62630000 00000001 01000000 3ff00000 00000000
		 00000002 00000001 00070000 00000000 3fc00000`)
	wantVector(t, mix, cdr.XCDR2,
		`00070000 01000000 feffffff ffffffff 00000000 09000100 02000300 04000000
		 0f000000 02000000 61000000 03000000 62630000 10000000 01000000 01000000 00000000 0000f03f
		 10000000 02000000 01000000 07000000 00000000 0000c03f`,
		`00060000 01000000 ffffffff fffffffe 00000000 09000001 00020003 00040000
		 0000000f 00000002 61000000 00000003 62630000 00000010 00000001 01000000 3ff00000 00000000
		 00000010 00000002 00000001 00070000 00000000 3fc00000`)

	wantVector(t, Outer{1, Inner{A: 2, S: "k"}, []Inner{{A: 3, S: "z"}}, 5}, cdr.XCDR2,
		`00070000 01000000 0a000000 02000000 02000000 6b000000
		 12000000 01000000 0a000000 03000000 02000000 7a000000 05000000 00000000`,
		`00060000 01000000 0000000a 00020000 00000002 6b000000
		 00000012 00000001 0000000a 00030000 00000002 7a000000 00000000 00000005`)
}

func TestDescribesItsType(t *testing.T) {
	type description interface {
		TypeName() string
		Keyed() bool
		Appendable() bool
	}
	for _, c := range []struct {
		codec             description
		name              string
		keyed, appendable bool
	}{
		{newCodec[Mix](t), "Mix", false, false},
		{newCodec[Shape](t), "ShapeType", true, true},
		{newCodec[Outer](t), "Outer", true, true},
	} {
		if c.codec.TypeName() != c.name || c.codec.Keyed() != c.keyed || c.codec.Appendable() != c.appendable {
			t.Errorf("%s: got %s, keyed %v, appendable %v", c.name, c.codec.TypeName(), c.codec.Keyed(), c.codec.Appendable())
		}
	}
}

func TestAppendableTypesMayDiffer(t *testing.T) {
	type Versioned struct {
		_ struct{} `dds:",appendable"`
		A uint8
		B []int32
	}
	type Holder struct {
		V     Versioned
		After uint8
	}
	stale := Versioned{A: 9, B: []int32{9}}
	for _, older := range []string{
		"00090003 01000000 01000000",
		"00010003 01000000",
		"00010000 01000000", // padded without saying so
	} {
		wantDecoded(t, older, stale, Versioned{A: 1})
	}
	wantDecoded(t, "00010000 01000000 00000000 77777777", Versioned{}, Versioned{A: 1})
	wantDecoded(t, "00070002 01000000 01020000", Holder{V: stale}, Holder{Versioned{A: 1}, 2})
	wantDecoded(t, "00070002 09000000 01000000 00000000 77020000", Holder{}, Holder{Versioned{A: 1}, 2})
}

func TestDecodeIsLiberalWhereItIsSafe(t *testing.T) {
	type Loose struct {
		S string
		B bool
	}
	wantDecoded(t, "00010000 00000000 02ffffff ffffffff", Loose{S: "old"}, Loose{B: true})
}

func TestDecodeOverwritesAndDoesNotAlias(t *testing.T) {
	type Partial struct {
		Name  string
		Data  []byte
		local *int `dds:"-"`
	}
	payload := unhex(t, "00010003 02000000 61000000 01000000 07000000")
	room := make([]byte, 8)
	v := Partial{"old", room, new(int)}
	if err := newCodec[Partial](t).Decode(payload, &v); err != nil {
		t.Fatal(err)
	}
	clear(payload)
	if !reflect.DeepEqual(v, Partial{Name: "a", Data: []byte{7}}) || room[0] != 7 {
		t.Errorf("got %+v, and %v in the old slice", v, room)
	}
}

func decodeError[T any](t *testing.T, payload string) error {
	t.Helper()
	return newCodec[T](t).Decode(unhex(t, payload), new(T))
}

func TestDecodeRefusesBadPayloads(t *testing.T) {
	for want, err := range map[string]error{
		"KeyedSeq: 2 bytes are too few":              decodeError[KeyedSeq](t, "0001"),
		"unknown encapsulation 0x1234":               decodeError[KeyedSeq](t, "12340000"),
		"type is mutable":                            decodeError[KeyedSeq](t, "000b0000"),
		"type is appendable, and this one is final":  decodeError[KeyedSeq](t, "00090000 00000000"),
		"type is final, and this one is appendable":  decodeError[Shape](t, "00070000 00000000"),
		"3 bytes of padding in a body of 0":          decodeError[KeyedSeq](t, "00010003"),
		"KeyedSeq.keyval: needs 4 bytes at offset 4": decodeError[KeyedSeq](t, "00010000 01000000 02"),
		"KeyedSeq.baggage: length 4294967295":        decodeError[KeyedSeq](t, "00010000 01000000 02000000 ffffffff"),
		"ShapeType: length 9 at offset 0":            decodeError[Shape](t, "00090000 09000000 00000000"),
		"ShapeType.color: the writer's type lacks":   decodeError[Shape](t, "00090000 00000000"),
		"color: the string does not end in a NUL":    decodeError[Shape](t, "00010000 02000000 61620000"),
		"color: a string cannot hold a NUL":          decodeError[Shape](t, "00010000 03000000 61000000"),
		"Outer.List[0].s: length 4 is over the bound": decodeError[Outer](t,
			"00010000 00000000 01000000 00000000 01000000 00000000 05000000 61626364 00"),
	} {
		wantError(t, err, want)
	}
}

func TestDecodeBoundsItsMemory(t *testing.T) {
	type Page struct {
		_    struct{} `dds:",appendable"`
		Text [1 << 20]byte
	}
	type Book struct{ Pages []Page }
	err := decodeError[Book](t, "00070000 10000000 03000000 00000000 00000000 00000000")
	wantError(t, err, "Book.Pages: 3 elements would take more memory")
}

func TestAppendRefusesBadValues(t *testing.T) {
	codec := newCodec[Mix](t)
	for want, v := range map[string]Mix{
		"Mix.points: length 5 is over the bound of 4": {Points: make([]Point, 5)},
		"Mix.Names[1]: a string cannot hold a NUL":    {Names: [2][1]string{{}, {"a\x00"}}},
	} {
		got, err := codec.Append([]byte("kept"), &v, cdr.XCDR2)
		wantError(t, err, want)
		if string(got) != "kept" {
			t.Errorf("dst became %q", got)
		}
	}
	_, err := codec.Append(nil, &Mix{}, 0)
	wantError(t, err, "no XCDR version 0")
}

func TestNewCodecNamesTheField(t *testing.T) {
	type Counter struct{ N int }
	_, err := cdr.NewCodec[Counter]()
	wantError(t, err, "cdr: Counter.N: int has no fixed size")
}
