package scaffold

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
)

const gyreModule = "github.com/gyredds/gyre"

// A Source says where a new module gets Gyre: from a checkout, or else at a version.
type Source struct {
	Checkout string // an absolute path
	Version  string
}

// FindSource returns the checkout if one is named, and else the Gyre that this
// program was built from.
func FindSource(checkout string) (Source, error) {
	if checkout != "" {
		return checkoutAt(checkout)
	}
	var main debug.Module
	if info, ok := debug.ReadBuildInfo(); ok {
		main = info.Main
	}
	// A place that is unknown is empty, and is passed over.
	_, compiled, _, _ := runtime.Caller(0)
	program, _ := os.Executable()
	here, _ := os.Getwd()
	return findSource(main, compiled, program, here)
}

// findSource prefers a checkout around one of the places, since go stamps a
// version on the build of a commit that nobody else has.
func findSource(main debug.Module, places ...string) (Source, error) {
	if downloaded := main.Sum != ""; !downloaded {
		for _, dir := range places {
			for ; filepath.IsAbs(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
				if source, err := checkoutAt(dir); err == nil {
					return source, nil
				}
			}
		}
	}
	if !strings.HasPrefix(main.Version, "v") || strings.HasSuffix(main.Version, "+dirty") {
		return Source{}, errors.New("this gyre is no release, and its source was not found; name a checkout with --checkout")
	}
	return Source{Version: main.Version}, nil
}

func checkoutAt(dir string) (Source, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		_, err = readGoMod(dir)
	}
	return Source{Checkout: dir}, err
}

// readGoMod returns what follows the module line in the go.mod of a checkout.
func readGoMod(dir string) ([]byte, error) {
	text, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return nil, fmt.Errorf("%s is no checkout of Gyre: %w", dir, err)
	}
	first, rest, _ := bytes.Cut(text, []byte("\n"))
	if string(bytes.TrimSpace(first)) != "module "+gyreModule {
		return nil, fmt.Errorf("%s is no checkout of Gyre: its go.mod does not declare %s", dir, gyreModule)
	}
	return rest, nil
}

// moduleFiles returns go.mod and, for a checkout, go.sum. With the checkout's own
// requirements the module builds wherever that does, also offline.
func (s Source) moduleFiles(module string) (map[string][]byte, error) {
	if s.Checkout == "" {
		return map[string][]byte{"go.mod": fmt.Appendf(nil, "module %s\n\ngo 1.26.0\n\nrequire %s %s\n", module, gyreModule, s.Version)}, nil
	}
	requirements, err := readGoMod(s.Checkout)
	if err != nil {
		return nil, err
	}
	sums, err := os.ReadFile(filepath.Join(s.Checkout, "go.sum"))
	goMod := fmt.Appendf(nil, "module %s\n%s\nrequire %s v0.0.0\n\nreplace %[3]s => %[4]q\n", module, requirements, gyreModule, s.Checkout)
	return map[string][]byte{"go.mod": goMod, "go.sum": sums}, err
}
