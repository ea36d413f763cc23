package cdr_test

import (
	"runtime/debug"
	"slices"
	"testing"

	"github.com/gyredds/gyre/schema/cdr"
)

// operations returns what the engine does with each sample, for one value.
func operations[T any](t testing.TB, v T) map[string]func() error {
	codec := newCodec[T](t)
	payload, err := codec.Append(nil, &v, cdr.XCDR1)
	check(t, err)
	buffer := make([]byte, 0, len(payload))
	var reused T
	return map[string]func() error{
		"Append": func() error {
			onStack := v
			_, err := codec.Append(buffer, &onStack, cdr.XCDR1)
			return err
		},
		"Decode":  func() error { return codec.Decode(payload, &reused) },
		"KeyHash": func() error { codec.KeyHash(&v); return nil },
		"KeyHashOf": func() error {
			_, err := codec.KeyHashOf(payload, false)
			return err
		},
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector empties pools at random")
	}
	v := Everything{Name: "name", Words: []string{"one"}, Route: []Inner{{S: "key"}}, Wide: []uint64{1}}
	for name, operation := range operations(t, v) {
		if n := testing.AllocsPerRun(1000, func() { check(t, operation()) }); n != 0 {
			t.Errorf("%s allocates %v times", name, n)
		}
	}
}

func benchmark[T any](b *testing.B, v T) {
	all := operations(b, v)
	for _, name := range []string{"Append", "Decode", "KeyHash", "KeyHashOf"} {
		operation := all[name]
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				check(b, operation())
			}
		})
	}
}

func BenchmarkKeyedSeq32(b *testing.B) { benchmark(b, KeyedSeq{Baggage: make([]byte, 20)}) }
func BenchmarkKeyedSeq1M(b *testing.B) { benchmark(b, KeyedSeq{Baggage: make([]byte, 1<<20-12)}) }
func BenchmarkShape(b *testing.B)      { benchmark(b, Shape{Color: "BLUE"}) }
