package realnet

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/peers"
	"github.com/gyredds/gyre/internal/testbed"
)

const puppetArgument = "puppet"

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == puppetArgument {
		if err := runPuppet(context.Background()); err != nil {
			log.Fatal(err)
		}
		return
	}
	testbed.Elevate()
	testbed.Overlap(10)
	m.Run()
}

// gyre is this test binary, as a puppet.
var gyre = &peers.Product{Name: "Gyre", Command: func(t testing.TB, config peers.Config) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return puppetCommand(self, config)
}}

func puppetCommand(binary string, config peers.Config) *exec.Cmd {
	cmd := testbed.Command(binary, puppetArgument)
	cmd.Env = append(cmd.Env, "GYRE_URI="+config.CycloneXML(), "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	return cmd
}

var vendors = []*peers.Product{peers.Cyclone, peers.FastDDS}

func parallel(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		test(t)
	})
}

// eachVendor runs a test for each of the other vendors.
func eachVendor(t *testing.T, test func(*testing.T, *peers.Product)) {
	for _, vendor := range vendors {
		parallel(t, vendor.Name, func(t *testing.T) { test(t, vendor) })
	}
}

// A side is a product with its host and, once it is started, its process.
type side struct {
	*peers.Puppet
	t       *testing.T
	product *peers.Product
	host    *testbed.Host
}

func (s *side) start(config peers.Config) {
	s.t.Helper()
	s.Puppet = s.product.Start(s.t, s.host, config)
}

// pair returns two sides on the ends of a link.
func pair(t *testing.T, first, second *peers.Product) (a, b *side) {
	t.Helper()
	hostA, hostB := testbed.Pair(t)
	return &side{t: t, product: first, host: hostA}, &side{t: t, product: second, host: hostB}
}

// eachDirection runs a test with Gyre writing to each vendor, and each vendor
// writing to Gyre.
func eachDirection(t *testing.T, test func(from, to *side)) {
	for _, vendor := range vendors {
		for _, d := range [][2]*peers.Product{{gyre, vendor}, {vendor, gyre}} {
			parallel(t, d[0].Name+"_to_"+d[1].Name, func(t *testing.T) { test(pair(t, d[0], d[1])) })
		}
	}
}

// start starts each side with the same configuration.
func start(config peers.Config, sides ...*side) {
	for _, s := range sides {
		s.t.Helper()
		s.start(config)
	}
}

// A stream is a writer and a reader that have each seen their match.
type stream struct {
	t              *testing.T
	writer, reader *peers.Endpoint
}

// connect makes a stream. The reader keeps all, so that it shows what arrived.
func connect(from, to *side, topic string, qos peers.QoS) stream {
	from.t.Helper()
	s := stream{t: from.t, writer: from.Writer(topic, qos)}
	qos.Depth, qos.DurableDepth = 0, 0
	s.reader = to.Reader(topic, qos)
	s.awaitMatch()
	return s
}

func (s stream) awaitMatch() {
	s.t.Helper()
	s.writer.AwaitMatches(1)
	s.reader.AwaitMatches(1)
}

// carry fails the test unless a burst gets through.
func (s stream) carry(b peers.Burst) {
	s.t.Helper()
	s.writer.Write(b)
	s.reader.Expect(b)
}

// few returns the nth of a series of small bursts.
func few(nth int) peers.Burst { return peers.Burst{First: 10 * nth, End: 10 * (nth + 1), Size: 100} }

// converse fails the test unless data flows each way on new topics.
func converse(a, b *side, topic string) {
	a.t.Helper()
	connect(a, b, topic+"_there", peers.QoS{}).carry(few(0))
	connect(b, a, topic+"_back", peers.QoS{}).carry(few(0))
}

// cut drops all traffic between two sides, until heal is called.
func cut(a, b *side) (heal func()) {
	a.t.Helper()
	toA, toB := a.host.Drop(""), b.host.Drop("")
	return func() {
		toA.Remove()
		toB.Remove()
	}
}

// awaitLogged waits until Gyre has logged a line that matches.
func (s *side) awaitLogged(pattern string) {
	s.t.Helper()
	if !regexp.MustCompile(pattern).MatchString(s.Stdout()) {
		s.AwaitLine(pattern)
	}
}

// option returns the XML that sets the option at a path.
func option(path string, value any) string {
	group, name, _ := strings.Cut(path, "/")
	return fmt.Sprintf("<%[1]s><%[2]s>%[3]v</%[2]s></%[1]s>", group, name, value)
}
