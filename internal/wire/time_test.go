package wire

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/rtps/qos"
)

func TestTimeVectors(t *testing.T) {
	for stamp, want := range map[Time]time.Time{
		0:                   time.Unix(0, 0),
		0x00000001_80000000: time.Unix(1, 5e8),
		0x80000000_00000005: time.Unix(1<<31, 1), // seconds are unsigned, and pass 2038
		0x00000001_fffffffc: time.Unix(1, 999_999_999),
	} {
		if got := stamp.Time(); !got.Equal(want) || TimeOf(want) != stamp {
			t.Errorf("%#x is %v, and %v is %#x", stamp, got, want, TimeOf(want))
		}
	}
	if got := NoTime.Time(); !got.IsZero() {
		t.Errorf("NoTime is %v", got)
	}
}

func TestNanosecondsSurvive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ns := rapid.Int64Range(0, 1e9-1).Draw(t, "nanoseconds")
		want := time.Unix(rapid.Int64Range(0, math.MaxUint32).Draw(t, "seconds"), ns)
		stamp := TimeOf(want)
		if got := stamp.Time(); !got.Equal(want) {
			t.Fatalf("got %v, want %v", got, want)
		}
		if got := int64(uint32(stamp)) * 1e9 >> 32; got != ns {
			t.Fatalf("a peer that truncates reads %d ns", got)
		}
		if got := nanoseconds(uint32(ns << 32 / 1e9)); got != ns {
			t.Fatalf("from a peer that truncates we read %d ns", got)
		}
	})
}

func TestInfiniteDurations(t *testing.T) {
	for _, d := range []time.Duration{qos.Infinite, math.MaxInt32 * time.Second} {
		if got := BigEndian.appendDuration(nil, d); string(got) != "\x7f\xff\xff\xff\xff\xff\xff\xff" {
			t.Errorf("%v travels as %x", d, got)
		}
	}
	if got := duration(math.MaxInt32, math.MaxInt32); got != qos.Infinite {
		t.Errorf("with another fraction, infinity is %v", got)
	}
}
