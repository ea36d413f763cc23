package perf

import (
	"math"
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestAuditorTellsFaultsApart(t *testing.T) {
	for _, tc := range []struct {
		name string
		seqs []uint32
		want Faults
	}{
		{"a late joiner misses nothing", []uint32{7, 8, 9}, Faults{}},
		{"the count wraps", []uint32{math.MaxUint32 - 1, math.MaxUint32, 0, 1}, Faults{}},
		{"a hole", []uint32{1, 2, 6}, Faults{Lost: 3}},
		{"a hole across the wrap", []uint32{math.MaxUint32, 2}, Faults{Lost: 2}},
		{"a repeat", []uint32{1, 2, 2, 1, 3}, Faults{Doubled: 2}},
		{"a swap", []uint32{1, 3, 2, 4}, Faults{Reordered: 1}},
		{"a swap of the first two", []uint32{2, 1, 3}, Faults{Reordered: 1}},
		{"a hole filled in its middle, twice", []uint32{1, 5, 3, 3}, Faults{Lost: 2, Doubled: 1, Reordered: 1}},
		{"a hole filled from both ends", []uint32{1, 5, 4, 2, 3}, Faults{Reordered: 3}},
	} {
		var a auditor
		for _, seq := range tc.seqs {
			a.record(rtps.GUID{}, seq)
		}
		if a.Faults != tc.want {
			t.Errorf("%s: %v, want %v", tc.name, a.Faults, tc.want)
		}
	}
}

func TestAuditorKeepsWritersApart(t *testing.T) {
	var a auditor
	for seq := range uint32(3) {
		a.record(rtps.GUID{Entity: 1}, seq)
		a.record(rtps.GUID{Entity: 2}, 100+2*seq)
	}
	if want := (Faults{Lost: 2}); a.Faults != want {
		t.Errorf("%v, want %v", a.Faults, want)
	}
}

func TestAuditorForgetsOldHoles(t *testing.T) {
	var a auditor
	const holes = 10 * maxHoles
	for i := range uint32(holes + 1) {
		a.record(rtps.GUID{}, 2*i)
	}
	if a.Lost != holes || len(a.last.holes) > maxHoles {
		t.Errorf("lost %d with %d holes kept, want %d with at most %d", a.Lost, len(a.last.holes), holes, maxHoles)
	}
}
