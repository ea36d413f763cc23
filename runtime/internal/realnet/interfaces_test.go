package realnet

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/peers"
	"github.com/gyredds/gyre/internal/testbed"
)

// eachProduct runs a test for each vendor, and for Gyre.
func eachProduct(t *testing.T, test func(*testing.T, *peers.Product)) {
	eachVendor(t, test)
	parallel(t, gyre.Name, func(t *testing.T) { test(t, gyre) })
}

func (s *side) ip(command string) {
	s.t.Helper()
	s.host.Run("ip", strings.Fields(command)...)
}

func TestAPeerOnEachOfTwoInterfaces(t *testing.T) {
	t.Parallel()
	for _, order := range [][2]string{{"eth0", "eth1"}, {"eth1", "eth0"}} {
		parallel(t, order[0]+"_first", func(t *testing.T) {
			eachProduct(t, func(t *testing.T, product *peers.Product) {
				n := testbed.New(t)
				middle := &side{t: t, product: gyre, host: n.AddHost("middle")}
				left := &side{t: t, product: product, host: n.AddHost("left")}
				right := &side{t: t, product: product, host: n.AddHost("right")}
				n.Connect(middle.host, left.host)
				n.Connect(middle.host, right.host)
				middle.start(peers.Config{XML: option("General/Interfaces",
					fmt.Sprintf(`<NetworkInterface name="%s"/><NetworkInterface name="%s"/>`, order[0], order[1]))})
				start(peers.Config{}, left, right)

				converse(middle, left, "left")
				converse(middle, right, "right")

				s := connect(middle, left, "both", peers.QoS{})
				second := right.Reader("both", peers.QoS{})
				s.writer.AwaitMatches(2)
				s.carry(few(0))
				second.Expect(few(0))
			})
		})
	}
}

func TestStreamsOutliveAChangeOfTheNetwork(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ lose, regain string }{
		"new_address": {"address flush dev eth0", "address add 10.77.0.9/24 dev eth0"},
		"down_and_up": {"link set eth0 down", "link set eth0 up"},
	} {
		parallel(t, name, func(t *testing.T) {
			eachProduct(t, func(t *testing.T, product *peers.Product) {
				a, b := pair(t, gyre, product)
				neighbour := &side{t: t, product: gyre, host: a.host}
				start(longLease, a, b, neighbour)
				there, back := connect(a, b, "there", peers.QoS{}), connect(b, a, "back", peers.QoS{})
				local := connect(a, neighbour, "local", peers.QoS{})
				for _, s := range []stream{there, back, local} {
					s.carry(few(0))
				}

				a.ip(c.lose)
				there.writer.Write(few(1))
				back.writer.Write(few(1))
				local.carry(few(1))
				a.ip(c.regain)

				if name == "new_address" && product != gyre {
					a.awaitLogged(`WARN.*change of address`)
					converse(a, b, "afresh")
					there.resume(few(2))
					back.resume(few(2))
					local.carry(few(2))
					return
				}
				there.reader.Expect(few(1))
				back.reader.Expect(few(1))
				for _, s := range []stream{there, back, local} {
					s.carry(few(2))
					s.writer.AwaitAcknowledged()
				}
			})
		})
	}
}

// resume fails the test unless a burst gets through, whatever came of earlier ones.
func (s stream) resume(b peers.Burst) {
	s.t.Helper()
	s.awaitMatch()
	s.writer.AwaitAcknowledged()
	s.writer.Write(b)
	for n := -1; n != b.First; {
		n = s.reader.Take().N
	}
	b.First++
	s.reader.Expect(b)
}

func TestAnInterfaceAppearsLate(t *testing.T) {
	t.Parallel()
	eachProduct(t, func(t *testing.T, product *peers.Product) {
		n := testbed.New(t)
		a := &side{t: t, product: gyre, host: n.AddHost("a")}
		b := &side{t: t, product: product, host: n.AddHost("b")}
		neighbour := &side{t: t, product: gyre, host: a.host}
		start(peers.Config{}, a, neighbour)
		local := connect(a, neighbour, "local", peers.QoS{})

		local.writer.Write(few(0))
		n.Connect(a.host, b.host)
		local.reader.Expect(few(0))
		b.start(peers.Config{})

		converse(a, b, "remote")
		local.carry(few(1))
	})
}

func TestPeersNameIsFollowed(t *testing.T) {
	t.Parallel()
	hostsFile := filepath.Join(t.TempDir(), "hosts")
	setHosts := func(content string) {
		if err := os.WriteFile(hostsFile, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	setHosts("")
	withHostsFile := &peers.Product{Name: gyre.Name, Command: func(t testing.TB, config peers.Config) *exec.Cmd {
		cmd := gyre.Command(t, config)
		testbed.Substitute(t, cmd, "/etc/hosts", hostsFile)
		return cmd
	}}
	hosts, unicastOnly := testbed.LAN(t, 3), option("General/AllowMulticast", false)
	seeker := &side{t: t, product: withHostsFile, host: hosts[0]}
	seeker.start(peers.Config{Peers: []string{"robot.test"}, XML: unicastOnly})
	seeker.awaitLogged("does not resolve")

	for i, host := range hosts[1:] {
		robot := &side{t: t, product: gyre, host: host}
		robot.start(peers.Config{XML: unicastOnly})
		setHosts(fmt.Sprintln(host.Addr(), "robot.test"))
		converse(seeker, robot, fmt.Sprint("robot", i))
	}
}

// This test has the machine to itself, as it would starve those with short leases.
func TestHundredProcessesOnLoopbackAllMatch(t *testing.T) {
	const processes = 100
	host := testbed.New(t).AddHost("crowded")
	// Under the race detector, so many would need more than a small machine has.
	binary := filepath.Join(t.TempDir(), "puppet")
	if out, err := exec.Command("go", "test", "-c", "-race=false", "-o", binary).CombinedOutput(); err != nil {
		t.Fatalf("build the puppet: %v\n%s", err, out)
	}
	lean := &peers.Product{Name: gyre.Name, Command: func(_ testing.TB, config peers.Config) *exec.Cmd {
		return puppetCommand(binary, config)
	}}

	var endpoints []*peers.Endpoint
	for range processes {
		p := lean.Start(t, host, peers.Config{})
		endpoints = append(endpoints, p.Writer("all", peers.QoS{}), p.Reader("all", peers.QoS{}))
	}
	for _, e := range endpoints {
		e.AwaitMatches(processes)
	}
}
