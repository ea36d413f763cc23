//go:build unix

package host

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func pinned(t *testing.T, plugin Plugin) Plugin {
	content, err := os.ReadFile(plugin.Command)
	check(t, err)
	plugin.SHA256 = sha256.Sum256(content)
	return plugin
}

func TestThePinHoldsAtEveryLaunch(t *testing.T) {
	self, _ := os.Executable()
	binary := Plugin{Name: "test", Command: filepath.Join(t.TempDir(), "gyre-transport-echo")}
	check(t, os.Symlink(self, binary.Command))
	for _, plugin := range []Plugin{pinned(t, binary), pinned(t, playing(t, "echo"))} {
		w := watched(&plugin)
		transport, _, in := open(t, plugin)
		first := transport.current.Load().child
		if runtime.GOOS == "linux" && plugin.Command == binary.Command {
			image, err := os.Readlink(fmt.Sprintf("/proc/%d/exe", first.process.cmd.Process.Pid))
			check(t, err)
			wantText(t, image, "/memfd:gyre-transport-echo")
		}

		ran := filepath.Join(t.TempDir(), "ran")
		impostor := pinned(t, script(t, "touch '"+ran+"'"))
		check(t, os.Rename(plugin.Command, plugin.Command+".old"))
		check(t, os.Rename(impostor.Command, plugin.Command))
		first.signal(t, syscall.SIGKILL)
		wantText(t, await(t, w.restarts), plugin.Command, fmt.Sprintf("%x", plugin.SHA256), fmt.Sprintf("%x", impostor.SHA256))
		if exists(ran) {
			t.Error("the impostor has run")
		}

		check(t, os.Rename(plugin.Command+".old", plugin.Command))
		w.awaitReturn(t)
		say(t, transport, rtps.Locator{}, "coo")
		await(t, in.datagrams)
	}
}

func TestABinaryWithAnotherSumIsRefused(t *testing.T) {
	self, _ := os.Executable()
	_, err := NewTransport(Plugin{Name: "test", Command: self, SHA256: [32]byte{0xab}}).Open(t.Context(), loopback(), newInbox())
	wantText(t, err, self, "must have ab00")
}

func TestAScriptThatChangesAsItStartsIsRefused(t *testing.T) {
	plugin := pinned(t, script(t, `echo >>"$0"; exec '`+playing(t, "echo").Command+"'"))
	_, err := NewTransport(plugin).Open(t.Context(), loopback(), newInbox())
	wantText(t, err, "has the SHA-256 checksum")
}

func TestAPluginOutlivesTheThreadThatOpenedIt(t *testing.T) {
	plugin := playing(t, "echo")
	w, in, opened := watched(&plugin), newInbox(), make(chan error)
	transport := NewTransport(plugin)
	go func() {
		runtime.LockOSThread() // which ends the thread with the goroutine
		_, err := transport.Open(t.Context(), loopback(), in)
		opened <- err
	}()
	check(t, await(t, opened))
	say(t, transport, rtps.Locator{}, "coo")
	await(t, in.datagrams)
	if err := transport.Close(); err != nil || len(w.failures) > 0 {
		t.Errorf("Close returned %v, after %d failures", err, len(w.failures))
	}
}

func TestDescribe(t *testing.T) {
	for role, kind := range map[string]Kind{"echo": KindTransport, "scout": KindDiscovery, "judge": KindPolicy} {
		got, err := Describe(t.Context(), playing(t, role).Command)
		if err != nil || got.Kind != kind || got.Version != 1 || len(got.Params) != 1 || got.Params[0].Name != "Mood" {
			t.Errorf("%s is %+v, %v", role, got, err)
		}
	}
	_, err := Describe(t.Context(), playing(t, "kindless").Command)
	wantText(t, err, "does not know")
}

func TestInstalled(t *testing.T) {
	first, second, alias := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "alias")
	check(t, os.Symlink(second, alias))
	t.Setenv("GYRE_PLUGIN_PATH", first)
	t.Setenv("PATH", second+":"+alias)
	want := []Program{
		{KindPolicy, "a", first + "/gyre-qos-a", false},
		{KindDiscovery, "a", second + "/gyre-discovery-a", false},
		{KindPolicy, "a", second + "/gyre-qos-a", true},
		{KindTransport, "b-c", second + "/gyre-transport-b-c", false},
	}
	for _, program := range append(want, Program{Path: first + "/gyre-qos-"}, Program{Path: first + "/gyre-other-a"}) {
		check(t, os.WriteFile(program.Path, nil, 0o700))
	}
	if got := Installed(); !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}
