package testbed

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

var buildOnce = sync.OnceValues(build)

// Binary returns the path of gyre or of a shipped plugin, which lie side by
// side. The first call builds them all, without the race detector.
func Binary(t TB, name string) string {
	t.Helper()
	dir, err := buildOnce()
	if err != nil {
		t.Fatalf("%v", err)
	}
	path, err := exec.LookPath(filepath.Join(dir, name))
	if err != nil {
		t.Fatalf("the project builds no such program: %v", err)
	}
	return path
}

// build fills bin/test. Because the folder outlives the process, only the first
// package of a test run pays for linking.
func build() (dir string, err error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("find the module: %w", err)
	}
	root := filepath.Dir(strings.TrimSpace(string(goMod)))
	if err := dependOnSources(root); err != nil {
		return "", err
	}
	dir = filepath.Join(root, "bin", "test")
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}

	cmd := exec.Command("go", "build", "-race=false", "-o", dir, "./cmd/gyre", "./plugins/cmd/...")
	cmd.Dir = root
	// Linking on the same file system lets go install by renaming, so that a
	// package tested in parallel never starts half a binary.
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOTMPDIR="+dir)
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return dir, nil
}

// dependOnSources lists every source folder. go test notes what a test reads,
// and would otherwise repeat a cached result after the programs have changed.
func dependOnSources(root string) error {
	return fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if (path == "bin" || path == ".git") && entry.IsDir() {
			return fs.SkipDir
		}
		return err
	})
}
