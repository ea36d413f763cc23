package size

import "testing"

func TestSetReadsWhatStringPrints(t *testing.T) {
	for text, want := range map[string]Bytes{"0": 0, "32": 32, "1025B": 1025, "64k": 64 << 10, "1 MiB": 1 << 20, "2047M": 2047 << 20} {
		for _, spelling := range []string{text, want.String()} {
			var got Bytes
			if err := got.Set(spelling); err != nil || got != want {
				t.Errorf("%q is %d (%v), want %d", spelling, got, err, want)
			}
		}
	}
}

func TestSetRejects(t *testing.T) {
	for _, text := range []string{"", "k", "-1", "1.5k", "1G", "1kk", "2048M", "99999999999999999999"} {
		var got Bytes
		if got.Set(text) == nil {
			t.Errorf("%q was read as %d", text, got)
		}
	}
}
