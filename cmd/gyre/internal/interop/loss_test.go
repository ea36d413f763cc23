package interop

import (
	"cmp"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	m.Run()
}

const (
	lossPercent = 2
	deployment  = "CYCLONEDDS_URI=file://testdata/deployment.xml"
	udpPlugin   = `GYRE_URI=<Plugins><Transport Name="udp"/></Plugins>`
)

var transports = []struct {
	name string
	env  []string
}{
	{"built-in", []string{deployment}},
	{"plugin", []string{deployment, udpPlugin}},
}

// An exchange returns how many samples it moved between an active program and a
// passive one.
var exchanges = []struct {
	active, passive string
	run             func(l *Link, active, passive Program, load Load) uint64
}{
	{"pub", "sub", (*Link).Stream},
	{"ping", "pong", func(l *Link, ping, pong Program, load Load) uint64 { return l.PingPong(ping, pong, load).Count }},
}

// runSeconds is the length of each run: GYRE_TEST_DURATION, or else short.
func runSeconds(t *testing.T) int {
	t.Helper()
	text := cmp.Or(os.Getenv("GYRE_TEST_DURATION"), "2s")
	d, err := time.ParseDuration(text)
	if err != nil || d < time.Second || d%time.Second != 0 {
		t.Fatalf("GYRE_TEST_DURATION=%s: want whole seconds, such as 10s", text)
	}
	return int(d / time.Second)
}

// With Gyre at either end of a lossy link, every sample arrives once and in
// order, and at least half as many as with Cyclone at both ends.
func TestCycloneUnderLoss(t *testing.T) {
	for _, exchange := range exchanges {
		for _, sampleSize := range []size.Bytes{32, 64 * size.K, size.M} {
			load := Load{Size: sampleSize, Seconds: runSeconds(t)}
			var reference baseline
			for _, transport := range transports {
				for _, gyreMode := range []string{exchange.active, exchange.passive} {
					t.Run("gyre-"+gyreMode+"/"+sampleSize.String()+"/"+transport.name, func(t *testing.T) {
						cyclone := Cyclone(t, deployment)
						active, passive := Gyre(t, transport.env...), cyclone
						if gyreMode == exchange.passive {
							active, passive = passive, active
						}
						link := NewLink(t, lossPercent)
						reference.requireHalf(t,
							func() uint64 { return exchange.run(link, cyclone, cyclone, load) },
							func() uint64 { return exchange.run(link, active, passive, load) })
					})
				}
			}
		}
	}
}

// A baseline is what Cyclone moved to itself in each run so far.
type baseline []uint64

// requireHalf compares sums over as many rounds as it takes, up to a few. Under
// loss a short run hangs on a handful of Cyclone's 100 ms stalls, so one round
// can fall short by chance. A fault in delivery gets no second round.
func (b *baseline) requireHalf(t *testing.T, runCyclone, runGyre func() uint64) {
	t.Helper()
	const maxRounds = 5
	var cyclone, gyre uint64
	for round := range maxRounds {
		if round == len(*b) {
			*b = append(*b, runCyclone())
		}
		cyclone += (*b)[round]
		gyre += runGyre()
		t.Logf("after round %d: %d samples with Gyre, %d with Cyclone alone", round+1, gyre, cyclone)
		if gyre > 0 && 2*gyre >= cyclone {
			return
		}
	}
	t.Errorf("Gyre moved %d samples, less than half of Cyclone's %d", gyre, cyclone)
}

// Without this, the runs with the plugin could be passing on the built-in.
func TestPluginOwnsEverySocket(t *testing.T) {
	host, _ := testbed.Pair(t)
	host.Start(Gyre(t, deployment, udpPlugin).passive("pong")).AwaitLine("answered")

	sockets := host.Run(testbed.Tool(t, "ss", "iproute2"), "--udp", "--all", "--processes", "--no-header")
	if sockets == "" {
		t.Fatal("the host has no UDP socket")
	}
	for socket := range strings.Lines(sockets) {
		if !strings.Contains(socket, `"gyre-transport-`) || strings.Contains(socket, `"gyre"`) {
			t.Errorf("not the plugin's alone: %s", socket)
		}
	}
}
