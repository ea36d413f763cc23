package demo

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gyredds/gyre/runtime/dds"
)

func TestVerdict(t *testing.T) {
	all := make([]uint64, sampleCount)
	for i := range all {
		all[i] = uint64(i)
	}
	for _, tc := range []struct {
		numbers []uint64
		want    string
	}{
		{all, "<nil>"},
		{nil, "sample 1 of 500 is missing or out of order"},
		{all[:sampleCount-1], "sample 500 of 500 is missing or out of order"},
		{slices.Concat([]uint64{0, 2, 1}, all[3:]), "sample 2 of 500 is missing or out of order"},
		{slices.Concat(all, all[:2]), "2 samples were doubled"},
	} {
		var result tally
		for _, n := range tc.numbers {
			result.count(dds.Sample[reading]{Valid: true, Data: reading{Number: n}})
		}
		if got := fmt.Sprint(result.verdict()); got != tc.want {
			t.Errorf("got %q, want %q", got, tc.want)
		}
	}
}
