package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

// asProgram makes the test binary run main, which spares a build.
const asProgram = "GYRE_TEST_AS_HELLO"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

func TestGreetingsCrossFromProcessToProcess(t *testing.T) {
	config := privateConfig(t)
	sub, pub := start(t, "-config", config, "sub"), start(t, "-config", config, "pub")
	pub(0, "waiting for a subscriber\nsent hello\nsent bonjour\nsent hallo\n")
	sub(0, "waiting for a publisher\nAda says hello\nAda says bonjour\nAda says hallo\nAda has left\n")
}

func TestAnUnknownRoleGetsTheUsage(t *testing.T) {
	start(t, "shout")(2, "usage: hello [-config file] pub|sub\n")
}

// privateConfig returns hello.xml with a tag of its own, so that tests which run
// at the same time do not meet.
func privateConfig(t *testing.T) string {
	shipped, err := os.ReadFile("hello.xml")
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "hello.xml")
	if err := os.WriteFile(path, bytes.Replace(shipped, []byte("<Tag>"), []byte("<Tag>"+rand.Text()), 1), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// start runs the program, and returns a function that awaits its end.
func start(t *testing.T, args ...string) (expect func(status int, output string)) {
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	t.Cleanup(cancel)
	var printed strings.Builder
	cmd := exec.CommandContext(ctx, os.Args[0], args...)
	cmd.Env = slices.Concat(testbed.Command(os.Args[0]).Env, []string{asProgram + "=1"})
	cmd.Stdout, cmd.Stderr = &printed, &printed
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return func(status int, output string) {
		t.Helper()
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != status || printed.String() != output {
			t.Errorf("hello %v ended with %v, and printed:\n%swant status %d, and:\n%s", args, err, &printed, status, output)
		}
	}
}
