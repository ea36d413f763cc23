package cdr_test

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/schema/cdr"
)

// Everything has each kind of member, and keys behind members that must be skipped.
type Everything struct {
	_      struct{} `dds:"test::Everything,appendable"`
	Mix    Mix
	Small  int8
	Name   string `dds:"name,key"`
	Flags  []bool
	Outers []Outer
	Wide   []uint64
	Outer  Outer `dds:"outer,key"`
	Words  []string
	Route  []Inner `dds:"route,key"`
	Pair   [2]Shape
}

// fill draws a value within every bound that the test types declare.
func fill(t *rapid.T, v reflect.Value) {
	switch {
	case v.CanInt():
		v.SetInt(rapid.Int64().Draw(t, "int"))
	case v.CanUint():
		v.SetUint(rapid.Uint64().Draw(t, "uint"))
	case v.CanFloat():
		v.SetFloat(float64(rapid.Float32().Draw(t, "float")))
	case v.Kind() == reflect.Bool:
		v.SetBool(rapid.Bool().Draw(t, "bool"))
	case v.Kind() == reflect.String:
		v.SetString(rapid.StringMatching("[a-z]{0,3}").Draw(t, "string"))
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			if field.CanSet() {
				fill(t, field)
			}
		}
	default:
		if v.Kind() == reflect.Slice {
			n := rapid.IntRange(0, 3).Draw(t, "length")
			v.Grow(n)
			v.SetLen(n)
		}
		for i := range v.Len() {
			fill(t, v.Index(i))
		}
	}
}

func draw[T any](t *rapid.T) *T {
	v := new(T)
	fill(t, reflect.ValueOf(v).Elem())
	return v
}

func check(t interface{ Fatal(...any) }, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

func TestRoundTrip(t *testing.T) {
	codec := newCodec[Everything](t)
	rapid.Check(t, func(t *rapid.T) {
		version := rapid.SampledFrom([]cdr.Version{cdr.XCDR1, cdr.XCDR2}).Draw(t, "version")
		want := draw[Everything](t)
		payload, err := codec.Append(nil, want, version)
		check(t, err)

		var fresh Everything
		check(t, codec.Decode(payload, &fresh))
		if !reflect.DeepEqual(&fresh, want) {
			t.Fatalf("got %+v, want %+v", fresh, want)
		}
		// Reused slices are empty where fresh ones are nil, so compare encodings.
		reused := draw[Everything](t)
		check(t, codec.Decode(payload, reused))
		if again, _ := codec.Append(nil, reused, version); !bytes.Equal(again, payload) {
			t.Fatalf("into a used value: got %+v, want %+v", reused, want)
		}
	})
}

func TestEveryFormOfAKeyAgrees(t *testing.T) {
	codec := newCodec[Everything](t)
	rapid.Check(t, func(t *rapid.T) {
		version := rapid.SampledFrom([]cdr.Version{cdr.XCDR1, cdr.XCDR2}).Draw(t, "version")
		v := draw[Everything](t)
		sample, err := codec.Append(nil, v, version)
		check(t, err)
		key, err := codec.AppendKey(nil, v, version)
		check(t, err)
		ofSample, err := codec.KeyHashOf(sample, false)
		check(t, err)
		ofKey, err := codec.KeyHashOf(key, true)
		check(t, err)
		decoded := draw[Everything](t)
		check(t, codec.DecodeKey(key, decoded))
		if want := codec.KeyHash(v); ofSample != want || ofKey != want || codec.KeyHash(decoded) != want {
			t.Fatalf("value %x, sample %x, key %x, decoded key %x", want, ofSample, ofKey, codec.KeyHash(decoded))
		}
	})
}

func TestKeyFromHash(t *testing.T) {
	codec := newCodec[Outer](t)
	rapid.Check(t, func(t *rapid.T) {
		v, got := draw[Outer](t), draw[Outer](t)
		check(t, codec.KeyFromHash(codec.KeyHash(v), got))
		if want := (Outer{In: Inner{S: v.In.S}, ID: v.ID}); !reflect.DeepEqual(*got, want) {
			t.Fatalf("got %+v, want %+v", *got, want)
		}
	})
}

// Whatever decodes can be encoded again, and has the key that KeyHashOf finds.
func FuzzDecode(f *testing.F) {
	codec := newCodec[Everything](f)
	for seed := range 4 {
		v := rapid.Custom(draw[Everything]).Example(seed)
		payload, err := codec.Append(nil, v, cdr.XCDR1+cdr.Version(seed%2))
		check(f, err)
		f.Add(payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		var v Everything
		_ = codec.DecodeKey(payload, &v)
		hash, hashErr := codec.KeyHashOf(payload, false)
		if codec.Decode(payload, &v) != nil {
			return
		}
		if hashErr != nil || hash != codec.KeyHash(&v) {
			t.Errorf("KeyHashOf gave %x, %v, want %x", hash, hashErr, codec.KeyHash(&v))
		}
		_, err := codec.Append(nil, &v, cdr.XCDR2)
		check(t, err)
	})
}
