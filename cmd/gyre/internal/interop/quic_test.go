package interop

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// quicCertificates runs the manual's recipe, and returns the folder with its files.
func quicCertificates(t testing.TB) string {
	t.Helper()
	testbed.Tool(t, "openssl", "openssl")
	manual, err := os.ReadFile("../../../../docs/plugins/quic.md")
	if err != nil {
		t.Fatal(err)
	}
	_, recipe, _ := strings.Cut(string(manual), "```sh\n")
	recipe, _, _ = strings.Cut(recipe, "```")
	cmd := testbed.Command("sh", "-ec", recipe)
	cmd.Dir = t.TempDir()
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("make certificates: %v\n%s", err, output)
	}
	return cmd.Dir
}

// quicLink returns a link on which a can only dial b's port, and the program for each.
func quicLink(t testing.TB, lossPercent float64) (link *Link, robot, hub Program) {
	t.Helper()
	link, folder := NewLink(t, lossPercent), quicCertificates(t)
	link.a.Drop("udp sport != 7500")
	link.b.Drop("udp dport != 7500")
	program := func(name, param, address string) Program {
		files := filepath.Join(folder, name)
		return Gyre(t, fmt.Sprintf(`GYRE_URI=<Plugins><Transport Name="quic"><Param Name="%s">%s</Param>
			<Param Name="Certificate">%s.crt</Param><Param Name="Key">%[3]s.key</Param><Param Name="Authority">%s</Param>
			</Transport></Plugins>`, param, address, files, filepath.Join(folder, "ca.crt")))
	}
	return link, program("robot", "Connect", link.b.Addr().String()+":7500"), program("hub", "Listen", ":7500")
}

func TestQUICWithAnUnreachableDialler(t *testing.T) {
	t.Parallel()
	for _, load := range []Load{{Size: 32, Seconds: 1, Rate: 200}, {Size: size.M, Seconds: 1, Rate: 10}} {
		t.Run(load.Size.String(), func(t *testing.T) {
			t.Parallel()
			link, robot, hub := quicLink(t, lossPercent)
			reverse := &Link{t: t, a: link.b, b: link.a}
			// Stream fails on any loss.
			if up, down := link.Stream(robot, hub, load), reverse.Stream(hub, robot, load); up == 0 || down == 0 {
				t.Errorf("%d samples went to the listener, and %d came from it", up, down)
			}
		})
	}
}

func TestQUICLosesNothingWhenEitherPluginIsKilled(t *testing.T) {
	t.Parallel()
	link, robot, hub := quicLink(t, 0)
	commands := []*exec.Cmd{robot.active("pub", Load{Size: size.K, Seconds: 120, Rate: 1000}), hub.passive("sub")}
	for _, cmd := range commands {
		cmd.Env = append(cmd.Env, "CYCLONEDDS_URI=<Tracing><Verbosity>info</Verbosity></Tracing>")
	}
	pub, sub := link.a.Start(commands[0]), link.b.Start(commands[1])
	const flowing = `[1-9]\d* samples/s`
	sub.AwaitLine(flowing)
	for round := range 4 {
		sub.SkipLines()
		killOnlyChild(t, commands[round%2].Process.Pid)
		sub.AwaitLine(`\bconnected`)
		sub.AwaitLine(flowing)
	}
	requireSuccess(t, pub, pub.Stop())
	sent, _ := robot.sent(pub)
	if received := hub.received(sub, sent); received != sent {
		t.Errorf("%d samples of %d arrived", received, sent)
	}
}

func killOnlyChild(t *testing.T, parent int) {
	t.Helper()
	output, err := testbed.Command(testbed.Tool(t, "pgrep", "procps"), "--parent", strconv.Itoa(parent)).Output()
	pid, parseErr := strconv.Atoi(strings.TrimSpace(string(output)))
	if err != nil || parseErr != nil {
		t.Fatalf("want one child of %d, and got %q: %v", parent, output, err)
	}
	child, err := os.FindProcess(pid)
	if err == nil {
		err = child.Kill()
	}
	if err != nil {
		t.Fatal(err)
	}
}

func BenchmarkQUIC(b *testing.B) {
	const seconds = 3
	for _, loss := range []float64{0, lossPercent} {
		b.Run(fmt.Sprintf("loss=%g", loss), func(b *testing.B) {
			link, robot, hub := quicLink(b, loss)
			for b.Loop() {
				for _, sampleSize := range []size.Bytes{size.K, size.M} {
					samples := link.Stream(robot, hub, Load{Size: sampleSize, Seconds: seconds})
					b.ReportMetric(float64(samples)*float64(sampleSize)*8/seconds/1e6, "Mb/s@"+sampleSize.String())
				}
				trips := link.PingPong(robot, hub, Load{Size: 32, Seconds: seconds})
				b.ReportMetric(float64(trips.P50.Microseconds()), "p50-µs")
				b.ReportMetric(float64(trips.P99.Microseconds()), "p99-µs")
			}
		})
	}
}
