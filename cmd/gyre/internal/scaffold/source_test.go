package scaffold

import (
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"
)

func TestTheSourceIsWhatGyreWasBuiltFrom(t *testing.T) {
	inside, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	checkout, outside := Source{Checkout: filepath.Join(inside, "../../../..")}, "relative"
	for name, c := range map[string]struct {
		main  debug.Module
		place string
		want  Source // zero for an error
	}{
		"installed":           {debug.Module{Version: "v1.2.3", Sum: "h1:x"}, inside, Source{Version: "v1.2.3"}},
		"released binary":     {debug.Module{Version: "v1.2.3"}, outside, Source{Version: "v1.2.3"}},
		"built in a checkout": {debug.Module{Version: "v0.0.0-20260101000000-abcdefabcdef"}, inside, checkout},
		"moved away":          {debug.Module{Version: "(devel)"}, outside, Source{}},
		"changed, moved away": {debug.Module{Version: "v1.2.3+dirty"}, outside, Source{}},
	} {
		if got, err := findSource(c.main, "", c.place); got != c.want || (err != nil) != (c.want == Source{}) {
			t.Errorf("%s: got %+v and %v, want %+v", name, got, err, c.want)
		}
	}
}

func TestAReleaseIsRequiredByItsVersion(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	if err := (Plugin{Kind: "qos", Name: "x"}).Write(dir, Source{Version: "v1.2.3"}); err != nil {
		t.Fatal(err)
	}
	goMod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil || !strings.HasSuffix(string(goMod), "\nrequire github.com/gyredds/gyre v1.2.3\n") {
		t.Errorf("got %v, and go.mod:\n%s", err, goMod)
	}
}
