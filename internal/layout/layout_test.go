// Package layout_test holds the repository to its architecture.
package layout_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/gyredds/gyre/"

// layers lists the top folders. Each may import itself and those after it.
var layers = []string{
	"cmd", "examples", "runtime", "plugins", "security",
	"transports", "xmlconfig", "internal", "rtps", "schema",
}

// cores are the state machines of the protocol. Doing no I/O is what lets them
// run on a simulated network.
var cores = []string{
	"runtime/internal/discovery",
	"runtime/internal/history",
	"runtime/internal/reliability",
}

// A file is a Go source file other than a test, for any operating system.
type file struct {
	path    string
	pkg     string
	imports []string
}

func TestImportsPointDown(t *testing.T) {
	for _, f := range sourceFiles(t) {
		own := layerOf(f.path)
		if own < 0 {
			t.Errorf("%s is in none of the folders %v", f.path, layers)
			continue
		}
		for _, imported := range f.imports {
			if dir, ours := strings.CutPrefix(imported, module); ours && layerOf(dir) < own {
				t.Errorf("%s imports %s, which is above it", f.path, dir)
			}
		}
	}
}

func TestNoPackageShadowsRuntime(t *testing.T) {
	for _, f := range sourceFiles(t) {
		if f.pkg == "runtime" {
			t.Errorf("%s is in a package named runtime, like the standard library's", f.path)
		}
	}
}

func TestCoresReachNeitherSocketsNorOpenTelemetry(t *testing.T) {
	packages := make(map[string][]file)
	for _, f := range sourceFiles(t) {
		packages[path.Dir(f.path)] = append(packages[path.Dir(f.path)], f)
	}

	reached := slices.Clone(cores)
	for i := 0; i < len(reached); i++ {
		if len(packages[reached[i]]) == 0 {
			t.Errorf("there is no package %s", reached[i])
		}
		for _, f := range packages[reached[i]] {
			for _, imported := range f.imports {
				if forbiddenInCores(imported) {
					t.Errorf("%s, which the cores depend on, imports %s", f.path, imported)
				}
				// From xmlconfig the cores take only the types of their settings.
				dir, ours := strings.CutPrefix(imported, module)
				if ours && dir != "xmlconfig" && !slices.Contains(reached, dir) {
					reached = append(reached, dir)
				}
			}
		}
	}
}

func forbiddenInCores(imported string) bool {
	return imported == "net" || imported == "syscall" ||
		strings.HasPrefix(imported, "golang.org/x/net/") ||
		strings.HasPrefix(imported, "golang.org/x/sys/") ||
		strings.HasPrefix(imported, "go.opentelemetry.io/")
}

func layerOf(name string) int {
	top, _, _ := strings.Cut(name, "/")
	return slices.Index(layers, top)
}

func sourceFiles(t *testing.T) (files []file) {
	t.Helper()
	const root = "../.."
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == ".git" || name == "bin" || entry.Name() == "testdata"):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		syntax, err := parser.ParseFile(token.NewFileSet(), path.Join(root, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		f := file{path: name, pkg: syntax.Name.Name}
		for _, spec := range syntax.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value) // The parser has checked it.
			f.imports = append(f.imports, imported)
		}
		files = append(files, f)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}
