package udp

import (
	"bytes"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	goleak.VerifyTestMain(m)
}

// onEachSystem runs test for the native and the portable path.
func onEachSystem(t *testing.T, test func(*testing.T, system)) {
	t.Helper()
	t.Run("native", func(t *testing.T) { test(t, nativeSystem()) })
	t.Run("portable", func(t *testing.T) { test(t, portable{}) })
}

// onPrivateHost is onEachSystem on a host with lo, and eth0 at 10.77.0.1.
func onPrivateHost(t *testing.T, test func(*testing.T, system)) {
	t.Helper()
	onEachSystem(t, func(t *testing.T, sys system) {
		t.Parallel()
		testbed.Inside(t, func() { test(t, sys) })
	})
}

// ip changes the network of a private host, with one command an argument.
func ip(t *testing.T, commands ...string) {
	t.Helper()
	if testbed.Role() == "" {
		t.Fatal("not on a private host")
	}
	cmd := exec.Command("ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("ip %q: %v: %s", commands, err, out)
	}
}

// addEth1 gives a private host a second network, with nobody else on it.
func addEth1(t *testing.T) {
	t.Helper()
	ip(t, "link add eth1 mtu 1300 type veth peer name far1", "link set far1 up",
		"address add 10.77.1.1/24 dev eth1", "link set eth1 up")
}

func settingsOn(names ...string) network.Settings {
	s := network.Settings{
		Ports: rtps.StandardPortMapping(), ParticipantIndex: network.IndexDefault, MaxAutoParticipantIndex: 9,
		MulticastTimeToLive: 1, EnableMulticastLoopback: true,
	}
	for _, name := range names {
		s.Interfaces = append(s.Interfaces, network.Interface{Name: name})
	}
	return s
}

// loopbackSettings are safe outside a private host.
func loopbackSettings() network.Settings {
	s := settingsOn()
	s.Interfaces = []network.Interface{{Address: "127.0.0.1", Multicast: new(false)}}
	s.ParticipantIndex = network.IndexNone
	return s
}

func at(address string) rtps.Locator { return rtps.UDPLocator(netip.MustParseAddrPort(address)) }

// A node is an open transport, and its receiver.
type node struct {
	*Transport
	t         testing.TB
	link      transports.Link
	datagrams chan transports.Datagram
	links     chan transports.Link
}

func newNode(t testing.TB, sys system) *node {
	n := &node{
		Transport: &Transport{system: sys}, t: t,
		datagrams: make(chan transports.Datagram, 4096), links: make(chan transports.Link, 64),
	}
	t.Cleanup(func() { _ = n.Close() })
	return n
}

func open(t testing.TB, sys system, settings network.Settings) *node {
	t.Helper()
	n := newNode(t, sys)
	var err error
	if n.link, err = n.Open(t.Context(), settings, n); err != nil {
		t.Fatal(err)
	}
	return n
}

func (n *node) Receive(batch []transports.Datagram) {
	for _, datagram := range batch {
		datagram.Data = bytes.Clone(datagram.Data)
		n.datagrams <- datagram
	}
}

func (n *node) LinkChanged(link transports.Link) { n.links <- link }
func (n *node) Failed(err error)                 { n.t.Errorf("the transport failed: %v", err) }

func (n *node) address() rtps.Locator { return n.link.Data.Unicast[0] }

func (n *node) say(to rtps.Locator, text string) {
	n.t.Helper()
	if err := n.Send([]transports.Datagram{{Peer: to, Data: []byte(text)}}); err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) next() transports.Datagram {
	n.t.Helper()
	return await(n.t, n.datagrams)
}

// hear fails unless text is the next to arrive.
func (n *node) hear(text string) transports.Datagram {
	n.t.Helper()
	got := n.next()
	if string(got.Data) != text {
		n.t.Fatalf("received %q from %s, want %q", got.Data, got.Peer, text)
	}
	return got
}

// awaitAddresses waits for a link with just these unicast addresses.
func (n *node) awaitAddresses(want ...string) {
	n.t.Helper()
	for {
		n.link = await(n.t, n.links)
		var got []string
		for _, l := range n.link.Data.Unicast {
			address, _ := l.UDP()
			got = append(got, address.Addr().String())
		}
		if slices.Equal(got, want) {
			return
		}
	}
}

func await[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(testbed.Patience):
		t.Fatalf("no %T came", value)
	}
	return value
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

// numbered returns datagrams of the given sizes, back to back in one buffer,
// each filled with its index.
func numbered(to rtps.Locator, sizes ...int) []transports.Datagram {
	var buffer []byte
	for i, size := range sizes {
		buffer = append(buffer, bytes.Repeat([]byte{byte(i)}, size)...)
	}
	var batch []transports.Datagram
	for _, size := range sizes {
		batch = append(batch, transports.Datagram{Peer: to, Data: buffer[:size:size]})
		buffer = buffer[size:]
	}
	return batch
}

func (n *node) hearAll(batch []transports.Datagram) {
	n.t.Helper()
	for i, want := range batch {
		if got := n.next(); !bytes.Equal(got.Data, want.Data) {
			n.t.Fatalf("datagram %d: got %d bytes of %d, want %d bytes of %d", i, len(got.Data), got.Data[0], len(want.Data), want.Data[0])
		}
	}
}

func canBind(port uint32) bool {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: nic.IPv4.Localhost().AsSlice(), Port: int(port)})
	return err == nil && conn.Close() == nil
}
