package scaffold

import (
	"bytes"
	"crypto/rand"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

// TestEachKindWorksAsItIsWritten takes the steps that the command prints, offline.
func TestEachKindWorksAsItIsWritten(t *testing.T) {
	t.Parallel()
	gyre := testbed.Binary(t, "gyre")
	for kind, param := range map[string]string{"transport": "Slots", "discovery": "Hosts", "qos": "MaxSize"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			program, dir := "gyre-"+kind+"-my-own", t.TempDir()
			command := func(name string, args ...string) *exec.Cmd {
				cmd := testbed.Command(name, args...)
				cmd.Dir, cmd.Env = dir, append(cmd.Env, "GOPROXY=off", "GOWORK=off", "CGO_ENABLED=0", "GYRE_PLUGIN_PATH="+dir)
				return cmd
			}
			run := func(want, name string, args ...string) {
				t.Helper()
				cmd := command(name, args...)
				if out, err := cmd.CombinedOutput(); err != nil || !regexp.MustCompile(want).Match(out) {
					t.Fatalf("%s: %v, want %q in:\n%s", cmd, err, want, out)
				}
			}

			run("cd "+program, gyre, "plugin", "new", kind, "my-own")
			dir = filepath.Join(dir, program)
			wantFormatted(t, filepath.Join(dir, "main.go"))
			wantFormatted(t, filepath.Join(dir, "main_test.go"))
			run("(?m)^ok", "go", "test")
			run("", "go", "build")
			run("ok +names a wrong Param", gyre, "plugin", "check", program, "--wrong-param", param+"=?")
			run(kind+` +my-own +ok +\S+\n +`+param+` +\w`, gyre, "plugin", "list", "--params")

			perf := []string{"--config", "gyre.xml", "--config", "<Discovery><Tag>" + rand.Text() + "</Tag></Discovery>", "--domain", "43", "--count", "1000"}
			sub := command(gyre, append([]string{"perf", "sub", "--duration", "60s"}, perf...)...)
			if err := sub.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = sub.Process.Kill() })
			run("sent 1000", gyre, append([]string{"perf", "pub"}, perf...)...)
			if err := sub.Wait(); err != nil {
				t.Errorf("%s: %v", sub, err)
			}
		})
	}
}

func wantFormatted(t *testing.T, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if formatted, _ := format.Source(text); err != nil || !bytes.Equal(text, formatted) {
		t.Errorf("%s is not as gofmt would have it: %v", path, err)
	}
}
