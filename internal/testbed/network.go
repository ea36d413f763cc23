package testbed

import (
	"fmt"
	"net/netip"
	"os/exec"
)

// A Network is a set of hosts and the links between them. It lasts until the
// end of the test, and its methods belong to the test's goroutine.
type Network struct {
	t       TB
	group   int // the process group of every program on the hosts
	subnets byte
}

// New returns a network without hosts.
func New(t TB) *Network {
	t.Helper()
	probe, err := newNamespace()
	if err != nil {
		Needs(t, fmt.Sprintf("network namespaces (%v)", err),
			"run on Linux, as root or with unprivileged user namespaces allowed")
	}
	_ = probe.Close()
	Tool(t, "ip", "iproute2")
	return &Network{t: t, group: startReaper(t)}
}

// Pair returns hosts "a" (10.77.0.1) and "b" (10.77.0.2), joined by their eth0.
func Pair(t TB) (a, b *Host) {
	t.Helper()
	n := New(t)
	a, b = n.AddHost("a"), n.AddHost("b")
	n.Connect(a, b)
	return a, b
}

// LAN returns count hosts, 10.77.0.1 and up, whose eth0 are on one subnet.
func LAN(t TB, count int) []*Host {
	t.Helper()
	n := New(t)
	hosts := make([]*Host, count)
	for i := range hosts {
		hosts[i] = n.AddHost(fmt.Sprint("host", i+1))
	}
	n.Connect(hosts...)
	return hosts
}

// AddHost returns a new host that has only a loopback interface.
func (n *Network) AddHost(name string) *Host {
	n.t.Helper()
	namespace, err := newNamespace()
	if err != nil {
		n.t.Fatalf("add host %s: %v", name, err)
	}
	n.t.Cleanup(func() { _ = namespace.Close() })
	h := &Host{t: n.t, name: name, namespace: namespace, group: n.group}
	h.ip("link set lo up")
	return h
}

// Connect gives each host one more interface (eth0, eth1, ...) on a new subnet
// (10.77.0.0/24, 10.77.1.0/24, ...) that has multicast and an MTU of 1500. Two
// hosts share a veth pair, and any other number a bridge.
func (n *Network) Connect(hosts ...*Host) {
	n.t.Helper()
	const maxHosts = 254
	if len(hosts) > maxHosts {
		n.t.Fatalf("connect %d hosts: a subnet holds %d", len(hosts), maxHosts)
	}
	var awaitBridge func()
	if len(hosts) == 2 {
		hosts[0].addVeth(hosts[0].nextInterface(), hosts[1], hosts[1].nextInterface())
	} else {
		awaitBridge = n.bridge(hosts)
	}

	addr := netip.AddrFrom4([4]byte{10, 77, n.subnets, 0})
	n.subnets++
	for _, h := range hosts {
		addr = addr.Next()
		h.configure(Interface{Name: h.nextInterface(), Addr: addr})
	}
	for _, h := range hosts {
		h.awaitLink(h.interfaces[len(h.interfaces)-1].Name, "state UP")
	}
	if awaitBridge != nil {
		awaitBridge()
	}
}

// bridge plugs the next interface of each host into a new switch. It returns a
// function that waits, once those are up, until the switch forwards.
func (n *Network) bridge(hosts []*Host) (await func()) {
	n.t.Helper()
	port := func(i int) string { return fmt.Sprint("port", i) }
	s := n.AddHost("switch")
	// Snooping would hold back multicast for a moment after each join.
	s.ip("link add bridge0 up type bridge mcast_snooping 0")
	for i, h := range hosts {
		s.addVeth(port(i), h, h.nextInterface())
		s.ip("link set %s master bridge0 up", port(i))
	}
	return func() {
		for i := range hosts {
			s.awaitLink(port(i), "state forwarding")
		}
	}
}

// startReaper starts the leader of a new process group, and returns its id. The
// leader kills the group when its input closes, which the kernel sees to
// however this process ends. Unlike a parent-death signal, that also reaches
// the children of the programs.
func startReaper(t TB) int {
	t.Helper()
	// The kernel hangs up on an orphaned group that has a stopped member.
	reaper := exec.Command("sh", "-c", "trap '' HUP; read -r _; kill -s KILL -- -$$")
	joinProcessGroup(reaper, 0)
	lifeline, err := reaper.StdinPipe()
	if err == nil {
		err = reaper.Start()
	}
	if err != nil {
		t.Fatalf("start the reaper: %v", err)
	}
	t.Cleanup(func() {
		_ = lifeline.Close()
		_ = reaper.Wait() // It kills itself too.
	})
	return reaper.Process.Pid
}
