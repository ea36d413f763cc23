package testbed

import (
	"fmt"
	"math"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"
)

// A Host is one machine of a [Network].
type Host struct {
	t          TB
	name       string
	namespace  *os.File
	group      int
	interfaces []Interface
	filters    int
}

// An Interface is a host's end of a link.
type Interface struct {
	Name string
	Addr netip.Addr
}

// Addr6 returns the address that [Host.AddIPv6] gives the interface:
// fd77:0:0:N::H beside 10.77.N.H.
func (i Interface) Addr6() netip.Addr {
	v4 := i.Addr.As4()
	return netip.AddrFrom16([16]byte{0: 0xfd, 1: 0x77, 7: v4[2], 15: v4[3]})
}

// LinkLocal returns the link-local address that [Host.AddIPv6] gives the
// interface: fe80::N:H beside 10.77.N.H.
func (i Interface) LinkLocal() netip.Addr {
	v4 := i.Addr.As4()
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 13: v4[2], 15: v4[3]})
}

// Interfaces returns the interfaces other than loopback, in the order in which
// they were connected.
func (h *Host) Interfaces() []Interface { return slices.Clone(h.interfaces) }

// Addr returns the address of eth0.
func (h *Host) Addr() netip.Addr { return h.interfaces[0].Addr }

// Addr6 returns the address that [Host.AddIPv6] gives eth0.
func (h *Host) Addr6() netip.Addr { return h.interfaces[0].Addr6() }

// AddIPv6 gives each interface that the host has by now its [Interface.Addr6]
// and its [Interface.LinkLocal], in place of the address that the kernel made
// up. Both can be used at once.
func (h *Host) AddIPv6() {
	h.t.Helper()
	for _, i := range h.interfaces {
		h.ip("link set %s addrgenmode none", i.Name)
		h.ip("-6 address flush dev %s", i.Name)
		for _, address := range []netip.Addr{i.LinkLocal(), i.Addr6()} {
			h.ip("address add %s/64 dev %s nodad", address, i.Name)
		}
		// The kernel finishes with an address in the background.
		h.await("IPv6 on "+i.Name, func() bool {
			return strings.Count(h.ip("-6 route show table local type local dev %s", i.Name), "\n") == 2
		})
	}
}

// Do calls f on the host, and fails the test if f fails. Sockets that f opens
// stay on the host wherever they are used later. Goroutines that f starts are
// not on the host; for code that opens sockets in those, see [Inside].
func (h *Host) Do(f func() error) {
	h.t.Helper()
	if err := inNamespace(h.namespace, f); err != nil {
		h.t.Fatalf("on %s: %v", h.name, err)
	}
}

// Run runs a short command on the host, such as ip, nft or tc, and returns its
// standard output. It fails the test if the command fails.
func (h *Host) Run(name string, args ...string) string {
	h.t.Helper()
	p := h.launch(Command(name, args...))
	if status := p.Wait(Patience); status != 0 {
		h.t.Fatalf("%s: exit status %d\n%s", p, status, p.output.tail())
	}
	return p.Stdout()
}

// DisableOffload makes the host cut what it sends into frames, as on a wire.
// Otherwise a veth carries a whole GSO batch as one packet.
func (h *Host) DisableOffload() {
	h.t.Helper()
	ethtool := Tool(h.t, "ethtool", "ethtool")
	for _, i := range h.interfaces {
		h.Run(ethtool, "--offload", i.Name, "tx-udp-segmentation", "off", "tso", "off", "gso", "off")
	}
}

// SetLoss makes the host drop, at random, that percentage of the frames that
// reach it, ARP aside. It also disables offload, so that between hosts that
// have both called it a drop costs one frame.
func (h *Host) SetLoss(percent float64) {
	h.t.Helper()
	h.DisableOffload()
	const resolution = 10000
	dropped := int(math.Round(percent / 100 * resolution))

	rules := []string{"add table netdev loss", "flush table netdev loss"}
	if dropped > 0 {
		for _, i := range h.interfaces {
			rules = append(rules,
				fmt.Sprintf("add chain netdev loss %[1]s { type filter hook ingress device %[1]s priority 0; }", i.Name),
				fmt.Sprintf("add rule netdev loss %s ether type != arp numgen random mod %d <= %d drop", i.Name, resolution, dropped-1))
		}
	}
	h.nft(rules...)
}

func (h *Host) ip(format string, args ...any) string {
	h.t.Helper()
	return h.Run("ip", strings.Fields(fmt.Sprintf(format, args...))...)
}

func (h *Host) nextInterface() string { return fmt.Sprint("eth", len(h.interfaces)) }

func (h *Host) addVeth(name string, peer *Host, peerName string) {
	h.t.Helper()
	h.ip("link add %s type veth peer name %s netns /proc/%d/fd/%d", name, peerName, os.Getpid(), peer.namespace.Fd())
}

func (h *Host) configure(i Interface) {
	h.t.Helper()
	h.ip("address add %s/24 dev %s", i.Addr, i.Name)
	h.ip("link set %s up", i.Name)
	h.ip("route add 224.0.0.0/4 dev %s metric %d", i.Name, len(h.interfaces))
	h.interfaces = append(h.interfaces, i)
}

// awaitLink waits until ip reports the state. The kernel notices a carrier in
// the background, and drops frames until it has.
func (h *Host) awaitLink(name, state string) {
	h.t.Helper()
	h.await(name+" in "+state, func() bool { return strings.Contains(h.ip("-details link show dev %s", name), state) })
}

// await polls for what the kernel gives no notice of.
func (h *Host) await(what string, holds func() bool) {
	h.t.Helper()
	deadline := time.Now().Add(Patience)
	for !holds() {
		if time.Now().After(deadline) {
			h.t.Fatalf("on %s: waited %v for %s", h.name, Patience, what)
		}
		time.Sleep(5 * time.Millisecond)
	}
}
