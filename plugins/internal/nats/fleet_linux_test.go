// Package nats_test runs both plugins under `gyre perf`, with a cluster of three
// server processes.
package nats_test

import (
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/internal/nats/natstest"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	testbed.Overlap(3)
	m.Run()
}

const token = "hunter2"

// A fleet is a cluster and two sites. Each site has a network of its own to the
// nodes, which do not forward, and no multicast reaches it.
type fleet struct {
	t       *testing.T
	network *testbed.Network
	nodes   []*testbed.Process
	a, b    *testbed.Host
}

// startFleet returns once the cluster has formed. In the process of a node it
// serves instead, and ends the test.
func startFleet(t *testing.T) *fleet {
	t.Helper()
	if name, store, isNode := strings.Cut(testbed.Role(), " "); isNode {
		serveNode(t, name, store)
	}
	testbed.Binary(t, "gyre")
	n := testbed.New(t)
	f := &fleet{t: t, network: n, a: n.AddHost("a"), b: n.AddHost("b")}
	x, y, z := n.AddHost("x"), n.AddHost("y"), n.AddHost("z")
	n.Connect(x, y, z)
	for _, site := range []*testbed.Host{f.a, f.b} {
		n.Connect(x, y, z, site)
		site.Drop("ip daddr 224.0.0.0/4")
	}
	for i, host := range []*testbed.Host{x, y, z} {
		f.nodes = append(f.nodes, host.StartTest(t, fmt.Sprint("node", i, " ", t.TempDir())))
	}
	for _, node := range f.nodes {
		node.AwaitLine("^formed")
	}
	return f
}

func serveNode(t *testing.T, name, store string) {
	s := natstest.Serve(t, &server.Options{
		ServerName: name, Host: "0.0.0.0", Port: 4222, Authorization: token, JetStream: true, StoreDir: store,
		Cluster: server.ClusterOpts{Name: "fleet", Host: "0.0.0.0", Port: 6222},
		Routes:  server.RoutesFromStr("nats://10.77.0.1:6222,nats://10.77.0.2:6222,nats://10.77.0.3:6222"),
	})
	natstest.Eventually(t, "the cluster forms", func() bool { return s.NumRemotes() == 2 && s.JetStreamIsCurrent() })
	fmt.Println("formed")
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt)
	<-interrupted
	t.SkipNow()
}

// perf starts `gyre perf` with the plugin of that kind.
func (f *fleet) perf(site *testbed.Host, kind, domain string, args ...string) *testbed.Process {
	subnet := site.Addr().As4()[2]
	cmd := testbed.Command(testbed.Binary(f.t, "gyre"), append([]string{"perf"}, args...)...)
	cmd.Env = append(cmd.Env, fmt.Sprintf(`GYRE_URI=%s<Plugins><%s Name="nats">
		<Param Name="URL">nats://10.77.%[3]d.1,nats://10.77.%[3]d.2,nats://10.77.%[3]d.3</Param>
		<Param Name="Token">%s</Param>
	</%[2]s></Plugins>`, domain, kind, subnet, token))
	return site.Start(cmd)
}

// stream starts reliable samples on their way from a to b, at 500 a second.
func (f *fleet) stream(kind, domain string, samples int) (pub, sub *testbed.Process) {
	count := fmt.Sprint("--count=", samples)
	return f.perf(f.a, kind, domain, "pub", count, "--rate=500", "--size=4k", "--wait=60s"), f.perf(f.b, kind, domain, "sub", count)
}

// finish requires both to succeed, which sub does not if it gets a sample twice,
// out of order or never.
func (f *fleet) finish(ends ...*testbed.Process) {
	f.t.Helper()
	for _, p := range ends {
		if status := p.Wait(3 * testbed.Patience); status != 0 {
			f.t.Fatalf("%s: exit status %d", p, status)
		}
		if strings.Contains(p.Stderr(), token) {
			f.t.Errorf("%s printed the token", p)
		}
	}
}

func TestSitesThatCannotMeetLoseNothingWithTheirNode(t *testing.T) {
	t.Parallel()
	for name, blow := range map[string]os.Signal{"killed": syscall.SIGKILL, "frozen": syscall.SIGSTOP} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := startFleet(t)
			const otherNodes = "ip saddr & 0.0.0.255 != 0.0.0.1 tcp sport 4222"
			barA, barB := f.a.Drop(otherNodes), f.b.Drop(otherNodes)
			pub, sub := f.stream("Transport", "", 2500)
			sub.AwaitLine(`received [1-9]`)
			barA.Remove()
			barB.Remove()
			f.nodes[0].Signal(blow)
			f.finish(pub, sub)
			for _, p := range []*testbed.Process{pub, sub} {
				if !regexp.MustCompile(`disconnected from the NATS server 10\.77\.\d\.1`).MatchString(p.Stderr()) {
					t.Errorf("%s did not lose its node", p)
				}
			}
		})
	}
}

func TestHostsFindEachOtherInTheRegistry(t *testing.T) {
	t.Parallel()
	for name, whole := range map[string]bool{"losing a node that has the bucket": true, "having lost a node already": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := startFleet(t)
			f.network.Connect(f.a, f.b)
			const direct = `<General><Interfaces><NetworkInterface name="eth1"/></Interfaces></General>`
			if whole {
				f.finish(f.stream("Discovery", direct, 100))
			}
			f.nodes[0].Signal(syscall.SIGKILL)
			f.finish(f.stream("Discovery", direct, 100))
		})
	}
}
