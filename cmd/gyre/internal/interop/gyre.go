package interop

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"time"

	"github.com/gyredds/gyre/cmd/gyre/internal/perf"
	"github.com/gyredds/gyre/internal/testbed"
)

type gyre struct{ executable }

// Gyre returns `gyre perf`, built from this checkout, with variables such as
// "GYRE_URI=..." in its environment.
func Gyre(t testbed.TB, env ...string) Program {
	t.Helper()
	return gyre{executable{t, testbed.Binary(t, "gyre"), env}}
}

func (g gyre) passive(mode string) *exec.Cmd { return g.command("perf", mode, "--json") }

func (g gyre) active(mode string, load Load) *exec.Cmd {
	return g.command("perf", mode, "--json",
		fmt.Sprint("--size=", load.Size), fmt.Sprint("--duration=", load.duration()), fmt.Sprint("--rate=", load.Rate))
}

func (g gyre) sent(pub *testbed.Process) (samples uint64, known bool) {
	return summary[perf.PubSummary](g.t, pub).Samples, true
}

func (g gyre) received(sub *testbed.Process, _ uint64) uint64 {
	g.t.Helper()
	requireSuccess(g.t, sub, sub.Stop())
	return summary[perf.SubSummary](g.t, sub).Samples
}

func (g gyre) roundTrips(ping *testbed.Process) RoundTrips {
	s := summary[perf.PingSummary](g.t, ping)
	return RoundTrips{Count: s.Samples, P50: microseconds(s.P50Micros), P99: microseconds(s.P99Micros)}
}

func summary[T any](t testbed.TB, p *testbed.Process) (s T) {
	t.Helper()
	if err := json.Unmarshal([]byte(p.Stdout()), &s); err != nil {
		t.Fatalf("the summary of %s: %v", p, err)
	}
	return s
}

func microseconds(us float64) time.Duration { return time.Duration(us * float64(time.Microsecond)) }
