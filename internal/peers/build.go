package peers

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gyredds/gyre/internal/testbed"
)

//go:embed testdata
var testdata embed.FS

// A toolchain builds programs on one vendor's library.
type toolchain struct {
	generator, compiler tool
	// library is the file that programs link to, and the package that has it.
	library tool
	// steps returns the commands that make "program" of an IDL and a source file.
	steps func(idl, source string) [][]string
}

type tool struct{ name, debianPackage string }

var cycloneToolchain = &toolchain{
	generator: tool{"idlc", "cyclonedds-tools"},
	compiler:  tool{"gcc", "gcc"},
	library:   tool{"libddsc.so", "cyclonedds-dev"},
	steps: func(idl, source string) [][]string {
		return [][]string{
			{"idlc", idl},
			{"gcc", "-O1", "-Wall", "-o", "program", source, stem(idl) + ".c", "-lddsc"},
		}
	},
}

var fastDDSToolchain = &toolchain{
	generator: tool{"fastddsgen", "fastddsgen"},
	compiler:  tool{"g++", "g++"},
	library:   tool{"libfastrtps.so", "libfastrtps-dev"},
	steps: func(idl, source string) [][]string {
		return [][]string{
			// Content filters need the type object.
			{"fastddsgen", "-ppDisable", "-typeobject", idl},
			// One translation unit, so that the library's headers are compiled once.
			{
				"g++", "-std=c++17", "-o", "program", "-include", stem(idl) + ".cxx", "-include", stem(idl) + "PubSubTypes.cxx",
				"-include", stem(idl) + "TypeObject.cxx", source, "-lfastrtps", "-lfastcdr", "-pthread",
			},
		}
	},
}

func stem(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

// A program is built from an IDL file, a source file and its headers, all under testdata.
type program struct {
	toolchain   *toolchain
	idl, source string
	headers     []string

	once   sync.Once
	binary string
	err    error
}

// path returns the program's executable, and builds it unless the user's cache
// has one of the same sources and library. The test is skipped if a tool is missing.
func (p *program) path(t testbed.TB) string {
	t.Helper()
	library := p.toolchain.find(t)
	p.once.Do(func() { p.binary, p.err = p.cached(library) })
	if p.err != nil {
		t.Fatalf("build %s: %v", p.source, p.err)
	}
	return p.binary
}

// find checks that all is installed, and returns the file of the library, whose
// name has its version.
func (c *toolchain) find(t testbed.TB) string {
	t.Helper()
	testbed.Tool(t, c.generator.name, c.generator.debianPackage)
	compiler := testbed.Tool(t, c.compiler.name, c.compiler.debianPackage)
	link, err := exec.Command(compiler, "-print-file-name="+c.library.name).Output()
	if err != nil {
		t.Fatalf("ask %s for %s: %v", compiler, c.library.name, err)
	}
	library, err := filepath.EvalSymlinks(strings.TrimSpace(string(link)))
	if err != nil {
		testbed.Needs(t, c.library.name, "apt-get install "+c.library.debianPackage)
	}
	return library
}

func (p *program) cached(library string) (binary string, err error) {
	steps := p.toolchain.steps(path.Base(p.idl), path.Base(p.source))
	hash := sha256.New()
	fmt.Fprintln(hash, library, steps)
	files := map[string][]byte{}
	for _, name := range append([]string{p.idl, p.source}, p.headers...) {
		content, err := fs.ReadFile(testdata, path.Join("testdata", name))
		if err != nil {
			return "", err
		}
		files[path.Base(name)] = content
		fmt.Fprintf(hash, "%q\n", content)
	}

	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	name := strings.ReplaceAll(stem(p.source), "/", "-")
	binary = filepath.Join(cache, "gyre", "peers", fmt.Sprintf("%.8x", hash.Sum(nil)), name)
	if _, err := os.Stat(binary); err == nil {
		return binary, nil
	}
	return binary, build(binary, files, steps)
}

// build installs by renaming, so that a package tested in parallel never starts
// half a binary.
func build(binary string, files map[string][]byte, steps [][]string) error {
	if err := os.MkdirAll(filepath.Dir(binary), 0o750); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(filepath.Dir(binary), "build")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			return err
		}
	}
	for _, step := range steps {
		cmd := exec.Command(step[0], step[1:]...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", cmd, err, out)
		}
	}
	return os.Rename(filepath.Join(dir, "program"), binary)
}
