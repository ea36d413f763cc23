//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/transports"
)

func TestMain(m *testing.M) {
	if os.Getenv("GYRE_PLUGIN") != "" {
		main()
	}
	m.Run()
}

// shortTempDir leaves room in the hundred bytes that the path of a socket may have.
func shortTempDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("/tmp", "gyre") //nolint:usetesting // t.TempDir is too long
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func TestContract(t *testing.T) {
	plugintest.Transport(func() transports.Transport { return new(unixgram) }, plugintest.Options{
		Params:      map[string]string{"Folder": shortTempDir(t)},
		WrongParams: map[string]string{"Folder": "/dev/null"},
	}).Test(t)
}

func TestTwoProcessesExchangeDataOverIt(t *testing.T) {
	gyre, dir := testbed.Binary(t, "gyre"), shortTempDir(t)
	self, err := os.Executable()
	if err == nil {
		err = os.Symlink(self, filepath.Join(dir, "gyre-transport-unixgram"))
	}
	if err != nil {
		t.Fatal(err)
	}
	perf := func(mode string) *exec.Cmd {
		cmd := testbed.Command(gyre, "perf", mode, "--config", "unixgram.xml", "--count", "1000", "--duration", "60s")
		cmd.Env = append(cmd.Env, "GYRE_PLUGIN_PATH="+dir, "XDG_RUNTIME_DIR="+dir)
		return cmd
	}

	sub := perf("sub")
	if err := sub.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = sub.Process.Kill() })
	if out, err := perf("pub").CombinedOutput(); err != nil {
		t.Fatalf("pub: %v\n%s", err, out)
	}
	if err := sub.Wait(); err != nil {
		t.Fatalf("sub: %v", err)
	}
	if left, err := os.ReadDir(filepath.Join(dir, "gyre-unixgram", "0")); err != nil || len(left) > 0 {
		t.Errorf("the folder of the sockets: %v, and %v left in it", err, left)
	}
}
