package cdr_test

import (
	"bytes"
	"crypto/md5"
	"errors"
	"reflect"
	"testing"

	"github.com/gyredds/gyre/schema/cdr"
)

func TestKeyHash(t *testing.T) {
	type Placed struct {
		Note string
		At   Point `dds:"at,key"` // has no key of its own, so counts whole
	}
	for name, c := range map[string]struct {
		got  [16]byte
		want []byte
	}{
		"short": {newCodec[KeyedSeq](t).KeyHash(&KeyedSeq{Seq: 7, Key: 0x01020304}), unhex(t, "01020304 00000000 00000000 00000000")},
		"nested": {
			newCodec[Outer](t).KeyHash(&Outer{In: Inner{A: 2, S: "k"}, ID: 5}),
			unhex(t, "00000002 6b000000 00000000 00000005"),
		},
		"whole struct": {newCodec[Placed](t).KeyHash(&Placed{"x", Point{1, 1}}), unhex(t, "01000000 3ff00000 00000000 00000000")},
		"unkeyed":      {newCodec[Mix](t).KeyHash(&Mix{L: 1}), make([]byte, 16)},
		// The type's longest key decides, not this one's length.
		"digest": {newCodec[Shape](t).KeyHash(&Shape{Color: "BLUE"}), digest(unhex(t, "00000005 424c5545 00"))},
		"over its bound": {
			newCodec[Inner](t).KeyHash(&Inner{S: "aaaaaaaaaaaa"}),
			digest(unhex(t, "0000000d 61616161 61616161 61616161 00")),
		},
	} {
		if !bytes.Equal(c.got[:], c.want) {
			t.Errorf("%s: got %x, want %x", name, c.got, c.want)
		}
	}
}

func digest(b []byte) []byte {
	sum := md5.Sum(b)
	return sum[:]
}

type keyOf[K any] struct {
	_ struct{} `dds:"Keyed"`
	K K        `dds:",key"`
}

type boundedKeyOf[K any] struct {
	_ struct{} `dds:"Keyed"`
	K K        `dds:",key,bound=11"`
}

func TestHashOfAKeyOfNumbers(t *testing.T) {
	type inner struct {
		Flag bool
		Wide int64
	}
	type numbers struct {
		Name  string
		Short int16  `dds:"short,key"`
		In    inner  `dds:"in,key"`
		Last  uint32 `dds:"last,key"`
	}
	got := newCodec[numbers](t).KeyHash(&numbers{"x", 0x0102, inner{true, -2}, 0x0a0b0c0d})
	if want := unhex(t, "01020100 ffffffff fffffffe 0a0b0c0d"); !bytes.Equal(got[:], want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestKeyFitsHash(t *testing.T) {
	type Padded struct {
		A uint8
		B [3]uint32
		C uint8
	}
	for name, c := range map[string]struct{ got, want bool }{
		"16 octets":       {newCodec[keyOf[[16]byte]](t).KeyFitsHash(), true},
		"17 octets":       {newCodec[keyOf[[17]byte]](t).KeyFitsHash(), false},
		"with padding":    {newCodec[keyOf[Padded]](t).KeyFitsHash(), false},
		"string":          {newCodec[keyOf[string]](t).KeyFitsHash(), false},
		"string<11>":      {newCodec[boundedKeyOf[string]](t).KeyFitsHash(), true},
		"11 octets":       {newCodec[boundedKeyOf[[]byte]](t).KeyFitsHash(), true},
		"11 shorts":       {newCodec[boundedKeyOf[[]int16]](t).KeyFitsHash(), false},
		"array's DHEADER": {newCodec[boundedKeyOf[[1]string]](t).KeyFitsHash(), false},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %v", name, c.got)
		}
	}
}

func TestKeyPayload(t *testing.T) {
	codec := newCodec[Shape](t)
	full := Shape{Color: "BLUE", X: 1, Extra: []byte{1}}
	const (
		plain     = "00010003 05000000 424c5545 00000000"
		delimited = "00090003 09000000 05000000 424c5545 00000000"
		cyclone10 = "00090003 05000000 424c5545 00000000"
	)
	for version, want := range map[cdr.Version]string{cdr.XCDR1: plain, cdr.XCDR2: delimited} {
		if got, err := codec.AppendKey(nil, &full, version); err != nil || !bytes.Equal(got, unhex(t, want)) {
			t.Errorf("XCDR%d: got %x, %v, want %s", version, got, err, want)
		}
	}
	for _, payload := range []string{plain, delimited, cyclone10} {
		got := Shape{Color: "RED", Y: 2, Extra: []byte{2}}
		if err := codec.DecodeKey(unhex(t, payload), &got); err != nil || !reflect.DeepEqual(got, Shape{Color: "BLUE"}) {
			t.Errorf("%s: got %+v, %v", payload, got, err)
		}
		if hash, err := codec.KeyHashOf(unhex(t, payload), true); err != nil || hash != codec.KeyHash(&full) {
			t.Errorf("%s: got hash %x, %v", payload, hash, err)
		}
	}
}

func TestTheKeyOfAPayloadIsThatOfItsValue(t *testing.T) {
	checkKeyOf(t, &Shape{Color: "BLUE", X: 1, Extra: []byte{1}})
	checkKeyOf(t, &Outer{In: Inner{A: 2, S: "k"}, ID: 5})
	checkKeyOf(t, &KeyedSeq{Seq: 7, Key: 9})
	checkKeyOf(t, &Mix{L: 1})

	got, err := newCodec[Shape](t).AppendKeyOf([]byte{7}, unhex(t, "00010000 ff000000"), false, cdr.XCDR1)
	if wantError(t, err, "length 255"); !bytes.Equal(got, []byte{7}) {
		t.Errorf("a failure left %x", got)
	}
}

func checkKeyOf[T any](t *testing.T, v *T) {
	codec := newCodec[T](t)
	for from, to := range map[cdr.Version]cdr.Version{cdr.XCDR1: cdr.XCDR2, cdr.XCDR2: cdr.XCDR1} {
		sample, sampleErr := codec.Append(nil, v, from)
		key, keyErr := codec.AppendKey(nil, v, from)
		want, wantErr := codec.AppendKey([]byte("head"), v, to)
		if err := errors.Join(sampleErr, keyErr, wantErr); err != nil {
			t.Fatal(err)
		}
		for keyOnly, payload := range map[bool][]byte{false: sample, true: key} {
			if got, err := codec.AppendKeyOf([]byte("head"), payload, keyOnly, to); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%T from %x: got %x, %v; want %x", v, payload, got, err, want)
			}
		}
	}
}

func TestFlattenKey(t *testing.T) {
	for key, want := range map[string]string{
		"00090000 08000000 04000000 52454400": "00090000 04000000 52454400 00000000",
		"00010000 04000000 52454400":          "00010000 04000000 52454400",
		"00090000 ff000000":                   "00090000 ff000000",
	} {
		if got := newCodec[Shape](t).FlattenKey(unhex(t, key)); !bytes.Equal(got, unhex(t, want)) {
			t.Errorf("%s became %x, want %s", key, got, want)
		}
	}
}

func TestKeyErrors(t *testing.T) {
	shapes, outers := newCodec[Shape](t), newCodec[Outer](t)
	wantError(t, shapes.KeyFromHash([16]byte{}, new(Shape)), "its hash is a digest")
	wantError(t, outers.KeyFromHash([16]byte{0xff}, new(Outer)), "Outer.in.s: length")
	wantError(t, shapes.DecodeKey(unhex(t, "00090000 ff000000"), new(Shape)), "key of ShapeType: length 255")
	_, err := outers.KeyHashOf(unhex(t, "00010000 00000000 01000000 00000000 09000000"), false)
	wantError(t, err, "Outer.List: length 9")
	_, err = shapes.AppendKey(nil, &Shape{Color: "\x00"}, cdr.XCDR1)
	wantError(t, err, "ShapeType.color")
}
