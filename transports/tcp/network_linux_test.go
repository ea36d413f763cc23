package tcp

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func onEth0(s *network.Settings, _ *limits) { s.Interfaces = []network.Interface{{Name: "eth0"}} }

func ip(t *testing.T, commands ...string) {
	t.Helper()
	for _, command := range commands {
		if output, err := testbed.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s: %v\n%s", command, err, output)
		}
	}
}

func socketOption(n *node, peer rtps.Locator, level, name int) (value int) {
	c := n.connection(peer)
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = c.out.raw.Control(func(fd uintptr) { value = must(unix.GetsockoptInt(int(fd), level, name)) })
	return value
}

func TestOptionsReachTheSocketsOfBothEnds(t *testing.T) {
	type settings = network.Settings
	testbed.Inside(t, func() {
		for name, c := range map[string]struct {
			set                 func(*settings)
			level, option, want int
		}{
			"NoDelay":     {func(*settings) {}, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1},
			"delay":       {func(s *settings) { s.TCP.NoDelay = false }, unix.IPPROTO_TCP, unix.TCP_NODELAY, 0},
			"keep-alive":  {func(*settings) {}, unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, 5},
			"DontRoute":   {func(s *settings) { s.DontRoute = true }, unix.SOL_SOCKET, unix.SO_DONTROUTE, 1},
			"DontRoute 6": {func(s *settings) { ipv6(s, nil); s.DontRoute = true }, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, 1},
			"receive":     {func(s *settings) { s.ReceiveBuffer.Max = 50000 }, unix.SOL_SOCKET, unix.SO_RCVBUF, 100000},
			"send":        {func(s *settings) { s.SendBuffer.Min = 60000 }, unix.SOL_SOCKET, unix.SO_SNDBUF, 120000},
		} {
			set := func(s *settings, _ *limits) { c.set(s) }
			client, server := open(t, set), open(t, set, listening)
			accepted := socketOption(server, exchange(client, server), c.level, c.option)
			dialled := socketOption(client, server.locator(), c.level, c.option)
			if accepted != c.want || dialled != c.want {
				t.Errorf("%s: %d when accepted and %d when dialled, want %d", name, accepted, dialled, c.want)
			}
		}
	})
}

func TestBuffersThatSufficeAreLeftToTheSystem(t *testing.T) {
	client, server := open(t, func(s *network.Settings, _ *limits) { s.ReceiveBuffer.Min = 1 }), open(t, listening)
	exchange(client, server)
	if locks := socketOption(client, server.locator(), unix.SOL_SOCKET, unix.SO_BUF_LOCK); locks != 0 {
		t.Errorf("SO_BUF_LOCK is %d", locks)
	}
}

func TestARefusedBufferNamesTheSysctl(t *testing.T) {
	const huge = 1<<31 - 1
	_, err := tryOpen(t, func(s *network.Settings, _ *limits) { s.ReceiveBuffer.Min = huge })
	wantError(t, err, "SocketReceiveBufferSize", "net.core.rmem_max")
	_, err = tryOpen(t, func(s *network.Settings, _ *limits) { s.SendBuffer.Min = huge })
	wantError(t, err, "SocketSendBufferSize", "net.core.wmem_max")
}

func TestLoopbackIsAllThatAPinnedListenerBinds(t *testing.T) {
	testbed.Inside(t, func() {
		if conn, err := net.Dial("tcp", fmt.Sprint("10.77.0.1:", open(t, listening).locator().Port)); err == nil {
			conn.Close()
			t.Error("it listens on eth0")
		}
	})
}

func TestExternalAddress(t *testing.T) {
	testbed.Inside(t, func() {
		ip(t, "address add 10.77.0.9/24 dev eth0")
		behindNAT := func(s *network.Settings, _ *limits) {
			s.ExternalNetworkAddress, s.ExternalNetworkBits = "192.0.2.1", 24
		}
		client, server := open(t, onEth0, behindNAT), open(t, onEth0, behindNAT, listening)
		port := server.listener.Addr().(*net.TCPAddr).Port
		if got := server.locator(); got != at(fmt.Sprint("192.0.2.1:", port)) {
			t.Errorf("advertises %v", got)
		}
		exchange(client, server)

		client.send(at(fmt.Sprint("192.0.2.9:", port)), message(3, 50))
		if local := server.connection(server.expect(message(3, 50))).local; local.String() != "10.77.0.9" {
			t.Errorf("a neighbour was sought at %v", local)
		}
	})
}

func TestLinkLocalPeer(t *testing.T) {
	testbed.Inside(t, func() {
		ip(t, "address add fe80::77/64 dev eth0 nodad")
		linkLocal := func(s *network.Settings, _ *limits) {
			s.Protocol, s.Interfaces = network.TCP6, []network.Interface{{Address: "fe80::77"}}
		}
		exchange(open(t, linkLocal), open(t, linkLocal, listening))
	})
}

func TestFollowsAChangeOfAddress(t *testing.T) {
	testbed.Inside(t, func() {
		client, server := open(t, onEth0), open(t, onEth0, listening)
		old := server.locator()
		exchange(client, server)
		ip(t, "address add 10.78.0.1/24 dev eth0", "address del 10.77.0.1/24 dev eth0")
		server.opened = take(t, server.links)
		if got := server.locator(); got != at(fmt.Sprint("10.78.0.1:", old.Port)) {
			t.Errorf("advertises %v", got)
		}
		client.awaitLog(errAddressLost.Error())
		exchange(client, server)
	})
}
