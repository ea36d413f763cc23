//go:build unix

package host

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAFailedStartSaysWhy(t *testing.T) {
	inMood := func(params map[string]string) Plugin {
		plugin := playing(t, "echo")
		plugin.Params = params
		return plugin
	}
	file := func(content string, mode os.FileMode) Plugin {
		path := filepath.Join(t.TempDir(), "plugin")
		if err := os.WriteFile(path, []byte(content), mode); err != nil {
			t.Fatal(err)
		}
		return Plugin{Name: "test", Command: path}
	}
	greeting := func(line string) Plugin { return script(t, "echo '"+line+"'; exec cat") }
	temp := t.TempDir()
	cases := map[string]Plugin{
		"/nowhere/x: no such file":                       {Name: "test", Command: "/nowhere/x"},
		"is not executable: its mode is -rw":             file("", 0o600),
		"is it a program for this system?":               file("\x00\x01", 0o700),
		"(exit status 3); its standard error ends:\noop": script(t, "printf oops >&2; exit 3"),
		`not a Gyre plugin: it printed "hello"`:          greeting("hello"),
		"not a Gyre plugin: it printed \"\\x00":          script(t, "head -c 1000000 /dev/zero"),
		"speaks version 2":                               greeting("1|2|unix|" + temp + "/x|grpc|"),
		"no certificate":                                 greeting("1|1|unix|" + temp + "/x|grpc|"),
		"error parsing server cert":                      greeting("1|1|unix|" + temp + "/x|grpc|" + strings.Repeat("A", 60)),
		"not one for Gyre":                               playing(t, "foreign"),
		`kind "unknown", not "transport"`:                playing(t, "kindless"),
		`unknown Param "mood": the plugin takes Mood`:    inMood(map[string]string{"mood": "x"}),
		"no pigeons today":                               inMood(map[string]string{"Mood": "refuse"}),
		"invalid link: the largest datagram is 0":        inMood(map[string]string{"Mood": "nonsense"}),
	}
	t.Setenv("TMPDIR", temp)
	for cause, plugin := range cases {
		transport := NewTransport(plugin)
		_, err := transport.Open(t.Context(), loopback(), newInbox())
		wantText(t, err, `transport plugin "test"`, cause)
		if err := transport.Close(); err != nil {
			t.Error(err)
		}
	}
	if left, err := os.ReadDir(temp); len(left) > 0 || err != nil {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestOnlyLocalAddressesAreDialled(t *testing.T) {
	certificate := strings.Repeat("A", 60)
	if err := checkGreeting("1|1|tcp|127.0.0.1:5000|grpc|" + certificate); err != nil {
		t.Error(err)
	}
	wantText(t, checkGreeting("1|1|tcp|192.0.2.1:5000|grpc|"+certificate), "neither a Unix socket nor loopback")
}

func TestOpenGivesUpOnASilentPlugin(t *testing.T) {
	hanging := playing(t, "echo")
	hanging.Params = map[string]string{"Mood": "hang"}
	for _, plugin := range []Plugin{script(t, "exec cat"), hanging} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		_, err := NewTransport(plugin).Open(ctx, loopback(), newInbox())
		cancel()
		wantText(t, err, `"test"`, "did not answer")
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%v is not a timeout", err)
		}
	}
}

func TestCloseCutsOpenShort(t *testing.T) {
	transport, in, settings := NewTransport(script(t, "echo started >&2; exec cat")), newInbox(), loopback()
	settings.Logger = in.logger()
	opened := make(chan error)
	go func() {
		_, err := transport.Open(t.Context(), settings, in)
		opened <- err
	}()
	in.awaitRecord(t, "started")
	_ = transport.Close()
	if err := await(t, opened); !errors.Is(err, context.Canceled) {
		t.Errorf("Open returned %v", err)
	}
}

func TestWhereACommandIsLookedFor(t *testing.T) {
	listed, onPath := t.TempDir(), t.TempDir()
	t.Setenv("GYRE_PLUGIN_PATH", listed)
	t.Setenv("PATH", onPath)
	self, _ := os.Executable()
	beside := filepath.Dir(self)

	plugin := Plugin{Name: "sought"}
	_, err := plugin.locate(KindTransport)
	wantText(t, err, "gyre-transport-sought", listed+", "+beside+", "+onPath)

	for _, folder := range []string{onPath, beside, listed} { // each takes precedence over the last
		want := filepath.Join(folder, "gyre-transport-sought")
		if err := os.WriteFile(want, nil, 0o700); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = os.Remove(want) })
		if got, err := plugin.locate(KindTransport); got != want {
			t.Errorf("found %q, %v; want %s", got, err, want)
		}
	}
	_, err = Plugin{Name: "x/../../sh"}.locate(KindTransport)
	wantText(t, err, "must complete the file name")
}

func TestRunByHandItSaysWhatItIs(t *testing.T) {
	out, err := exec.Command(playing(t, "echo").Command).CombinedOutput()
	wantText(t, err, "exit status 2")
	wantText(t, string(out), "is a transport plugin for Gyre", "<Transport Name=", "Mood", "what Open and Close do")
}
