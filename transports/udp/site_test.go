package udp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// A site is a private host with two networks and a peer on each, in one version
// of IP. The peers use plain sockets, so they show what is on the wire.
type site struct {
	*testing.T
	sys      system
	protocol network.Protocol
	here     *testbed.Host
	peers    [2]*testbed.Host // on eth0 and eth1
}

// onEachSite runs test for each system and both versions of IP.
func onEachSite(t *testing.T, test func(*site)) {
	t.Helper()
	t.Run("IPv4", func(t *testing.T) { onSite(t, network.UDP4, test) })
	t.Run("IPv6", func(t *testing.T) { onSite(t, network.UDP6, test) })
}

func onSite(t *testing.T, protocol network.Protocol, test func(*site)) {
	t.Helper()
	onEachSystem(t, func(t *testing.T, sys system) {
		t.Parallel()
		testbed.Within(t, func(n *testbed.Network, here *testbed.Host) {
			s := &site{T: t, sys: sys, protocol: protocol, here: here}
			for i := range s.peers {
				s.peers[i] = n.AddHost(fmt.Sprint("peer", i))
				n.Connect(here, s.peers[i])
			}
			if protocol.IsIPv6() {
				for _, h := range append(s.peers[:], here) {
					h.AddIPv6()
				}
			}
			test(s)
		})
	})
}

func (s *site) pick(v4, v6 string) string {
	if s.protocol.IsIPv6() {
		return v6
	}
	return v4
}

func (s *site) addr(v4, v6 string) netip.Addr { return netip.MustParseAddr(s.pick(v4, v6)) }

func (s *site) addressOf(i testbed.Interface) netip.Addr {
	return s.addr(i.Addr.String(), i.Addr6().String())
}

func (s *site) own(i int) netip.Addr  { return s.addressOf(s.here.Interfaces()[i]) }
func (s *site) peer(i int) netip.Addr { return s.addressOf(s.peers[i].Interfaces()[0]) }

func (s *site) spdpGroup() netip.Addr { return s.addr("239.255.0.1", "ff02::ffff:239.255.0.1") }

func (s *site) anySourceGroup(n int) netip.Addr {
	return s.addr(fmt.Sprint("239.1.1.", n), fmt.Sprint("ff05::1:", n))
}

func (s *site) sourceGroup() netip.Addr { return s.addr("232.1.1.1", "ff35::8000:1") }

func (s *site) settings(names ...string) network.Settings {
	settings := settingsOn(names...)
	settings.Protocol = s.protocol
	return settings
}

func (s *site) open(settings network.Settings) *node {
	s.Helper()
	return open(s.T, s.sys, settings)
}

func (s *site) refuses(settings network.Settings, parts ...string) {
	s.Helper()
	n := newNode(s.T, s.sys)
	_, err := n.Open(s.Context(), settings, n)
	wantError(s.T, err, parts...)
}

// A probe is a plain socket on a peer.
type probe struct {
	t    *testing.T
	conn *net.UDPConn
}

// probe binds a port on a peer. The address is one of the peer's, or a group to join.
func (s *site) probe(peer int, address netip.Addr, port uint16) probe {
	s.Helper()
	p, protocol := probe{t: s.T}, s.pick("udp4", "udp6")
	s.peers[peer].Do(func() error {
		eth0, err := net.InterfaceByName("eth0")
		if err != nil {
			return err
		}
		local := &net.UDPAddr{IP: address.AsSlice(), Port: int(port)}
		if address.IsMulticast() {
			p.conn, err = net.ListenMulticastUDP(protocol, eth0, local)
			return err
		}
		local.Zone = nic.Interface{Index: eth0.Index}.Zoned(address).Zone()
		if p.conn, err = net.ListenUDP(protocol, local); err != nil {
			return err
		}
		return optionsOf(p.conn).SetMulticastInterface(eth0)
	})
	s.Cleanup(func() { _ = p.conn.Close() })
	var err error
	if s.protocol.IsIPv6() {
		err = ipv6.NewPacketConn(p.conn).SetControlMessage(ipv6.FlagHopLimit|ipv6.FlagTrafficClass, true)
	} else {
		err = ipv4.NewPacketConn(p.conn).SetControlMessage(ipv4.FlagTTL, true)
	}
	if err != nil {
		s.Fatal(err)
	}
	return p
}

func (p probe) say(to rtps.Locator, text string) {
	p.t.Helper()
	address, _ := to.UDP()
	if _, err := p.conn.WriteToUDPAddrPort([]byte(text), address); err != nil {
		p.t.Fatal(err)
	}
}

// A sighting is what a probe can tell about a datagram.
type sighting struct {
	source netip.Addr
	hops   int
	class  int // with IPv6
}

// hear fails unless text is the next to arrive.
func (p probe) hear(text string) sighting {
	p.t.Helper()
	data, messages := make([]byte, packetSpace), make([]byte, controlSpace)
	_ = p.conn.SetReadDeadline(time.Now().Add(testbed.Patience))
	n, messageBytes, _, source, err := p.conn.ReadMsgUDPAddrPort(data, messages)
	var v4 ipv4.ControlMessage
	var v6 ipv6.ControlMessage
	if err := errors.Join(err, v4.Parse(messages[:messageBytes]), v6.Parse(messages[:messageBytes])); err != nil || string(data[:n]) != text {
		p.t.Fatalf("the peer received %q, %v; want %q", data[:n], err, text)
	}
	return sighting{source.Addr().WithZone(""), v4.TTL + v6.HopLimit, v6.TrafficClass}
}

// refuses fails unless sending fails for that cause.
func (n *node) refuses(to rtps.Locator, cause error) {
	n.t.Helper()
	if err := n.Send(numbered(to, 1)); !errors.Is(err, cause) {
		n.t.Errorf("sending to %s returned %v, want %q", to, err, cause)
	}
}
