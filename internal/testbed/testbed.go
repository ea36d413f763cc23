// Package testbed gives tests and benchmarks private hosts to run on.
//
// A host is a Linux network namespace. It has no name in the file system and no
// link to the machine's own network, so nothing leaves it, and it vanishes with
// its programs when the test ends or the process is killed.
//
//	func TestMain(m *testing.M) {
//		testbed.Elevate()
//		m.Run()
//	}
//
//	func TestUnderLoss(t *testing.T) {
//		a, b := testbed.Pair(t)
//		a.SetLoss(2)
//		b.SetLoss(2)
//		gyre := testbed.Binary(t, "gyre")
//		sub := b.Start(testbed.Command(gyre, "perf", "sub"))
//		a.Run(gyre, "perf", "pub", "--count=1000")
//		sub.Stop()
//	}
//
// Where hosts cannot be had, as on other systems, the test is skipped.
package testbed

import (
	"os"
	"os/exec"
	"path/filepath"
)

// TB is the part of [testing.TB] that a testbed reports through, so that a
// benchmark program can use one too.
type TB interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Logf(format string, args ...any)
	Fatalf(format string, args ...any)
	Skipf(format string, args ...any)
}

// Needs ends a test that lacks something, and says how to get it. The test is
// skipped, or fails if GYRE_TEST_REQUIRE_PEERS is 1.
func Needs(t TB, what, remedy string) {
	t.Helper()
	end := t.Skipf
	if os.Getenv("GYRE_TEST_REQUIRE_PEERS") == "1" {
		end = t.Fatalf
	}
	end("needs %s: %s", what, remedy)
}

// Tool returns the path of an installed program, or else [Needs] the Debian
// package that has it.
func Tool(t TB, name, debianPackage string) string {
	t.Helper()
	path, found := lookPath(name)
	if !found {
		Needs(t, name, "apt-get install "+debianPackage)
	}
	return path
}

// lookPath also searches the folders of the network tools, which an ordinary
// user's PATH leaves out.
func lookPath(name string) (path string, found bool) {
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name), filepath.Join("/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, true
		}
	}
	return name, false
}
