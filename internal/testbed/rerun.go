package testbed

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
)

const roleVariable = "GYRE_TESTBED_ROLE"

// Role returns the role that [Host.StartTest] gave this process. It is empty in
// the process that go test started.
func Role() string { return os.Getenv(roleVariable) }

// StartTest runs the test t again, alone and verbosely, in a new process on the
// host. There, [Role] tells the test which part to play.
func (h *Host) StartTest(t *testing.T, role string) *Process {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatalf("find the test binary: %v", err)
	}
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	cmd := Command(self, "-test.v", "-test.run="+strings.Join(levels, "/"))
	cmd.Env = append(cmd.Env, roleVariable+"="+role)
	return h.Start(cmd)
}

// Inside runs body in a process of its own, on host "a" of a [Pair], so that
// every goroutine has that host's network. It must be the whole of the test,
// because the new process runs the test from its start.
func Inside(t *testing.T, body func()) {
	t.Helper()
	if Role() != "" {
		body()
		return
	}
	a, _ := Pair(t)
	a.awaitTest(t)
}

// Within is like [Inside], but body lays out the network. The process starts on
// a host that has only loopback, and may connect that to others.
func Within(t *testing.T, body func(n *Network, here *Host)) {
	t.Helper()
	n := New(t)
	if Role() == "" {
		n.AddHost("here").awaitTest(t)
		return
	}
	namespace, err := os.Open("/proc/self/ns/net")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = namespace.Close() })
	body(n, &Host{t: t, name: "here", namespace: namespace, group: n.group})
}

// awaitTest runs the test on the host, and gives t its outcome.
func (h *Host) awaitTest(t *testing.T) {
	t.Helper()
	p := h.StartTest(t, "inside")

	limit := time.Hour
	if deadline, ok := t.Deadline(); ok {
		limit = time.Until(deadline) * 9 / 10 // The rest is for showing the output.
	}
	if status := p.Wait(limit); status != 0 {
		t.Fatalf("exit status %d", status)
	}
	if strings.Contains(p.Stdout(), "--- SKIP: "+t.Name()+" ") {
		t.Skip(p.Stdout())
	}
}
