package demo_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	m.Run()
}

const promisedTime = 20 * time.Second

// command runs the demo outside the checkout, with tmp as its temporary folder.
func command(gyre, tmp string, env ...string) *exec.Cmd {
	cmd := testbed.Command(gyre, "demo")
	cmd.Dir = tmp
	cmd.Env = append(append(cmd.Env, "TMPDIR="+tmp), env...)
	return cmd
}

func requireNoLitter(t *testing.T, host *testbed.Host, tmp string) {
	t.Helper()
	if left, err := os.ReadDir(tmp); err != nil || len(left) > 0 {
		t.Errorf("files left behind: %v (%v)", left, err)
	}
	if sockets := host.Run("ss", "--udp", "--all", "--processes", "--no-header"); sockets != "" {
		t.Errorf("processes left behind:\n%s", sockets)
	}
}

func TestTwoDemosIgnoreEachOtherAndTheUsersSettings(t *testing.T) {
	host, _ := testbed.Pair(t)
	gyre, tmp := testbed.Binary(t, "gyre"), t.TempDir()
	demos := []*testbed.Process{
		host.Start(command(gyre, tmp)),
		host.Start(command(gyre, tmp, "CYCLONEDDS_URI=absent.xml", "GYRE_URI=<Broken", "ROS_DOMAIN_ID=x", "OTEL_SDK_DISABLED=true")),
	}
	for _, demo := range demos {
		if status := demo.Wait(promisedTime); status != 0 {
			t.Fatalf("exit status %d", status)
		}
		for _, want := range []string{
			`<Transport Name="udp"/>`,
			`sent +500\n +resent +[1-9]\d*\n +received +500\n`,
			`(?s)send readings.*rtps\.retransmit`,
			`process readings`,
		} {
			if !regexp.MustCompile(want).MatchString(demo.Stdout()) {
				t.Errorf("the output lacks %s", want)
			}
		}
	}
	requireNoLitter(t, host, tmp)
	// Any datagram through eth0, even to a group, leaves an entry in this table.
	if neighbours := host.Run("ip", "-4", "neighbour", "show", "nud", "all", "dev", "eth0"); neighbours != "" {
		t.Errorf("the demo left loopback:\n%s", neighbours)
	}
}

func TestInterruptedDemoCleansUp(t *testing.T) {
	host, tmp := testbed.New(t).AddHost("alone"), t.TempDir()
	demo := host.Start(command(testbed.Binary(t, "gyre"), tmp))
	demo.AwaitLine("The publisher writes")
	if status := demo.Stop(); status != 0 {
		t.Errorf("exit status %d", status)
	}
	requireNoLitter(t, host, tmp)
}

func TestDemoNamesTheMissingPlugin(t *testing.T) {
	host := testbed.New(t).AddHost("alone")
	gyre := filepath.Join(t.TempDir(), "gyre")
	host.Run("cp", testbed.Binary(t, "gyre"), gyre)

	demo := host.Start(command(gyre, t.TempDir(), "PATH="))
	if status := demo.Wait(promisedTime); status != 1 || !strings.Contains(demo.Stderr(), "gyre-transport-udp") {
		t.Errorf("exit status %d, want 1 and an error that names the plugin", status)
	}
}
