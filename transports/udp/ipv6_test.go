package udp

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestUnicastAndAnnouncementsCrossAWire(t *testing.T) {
	onEachSite(t, func(s *site) {
		n, peer, member := s.open(s.settings()), s.probe(0, s.peer(0), 9000), s.probe(0, s.spdpGroup(), 7400)
		headers := map[network.Protocol]int{network.UDP4: 28, network.UDP6: 48}[s.protocol]
		if n.address() != locator(s.own(0), uint16(n.address().Port)) || n.link.Kind != n.address().Kind || n.link.MaxDatagram != 1500-headers ||
			!slices.Equal(n.link.Interfaces, []transports.Interface{{Name: "eth0", Element: -1}}) {
			s.Errorf("the link is %+v", n.link)
		}
		n.say(locator(s.peer(0), 9000), "out")
		peer.hear("out")
		peer.say(n.address(), "in")
		if got := n.hear("in"); got.Peer != locator(s.peer(0), 9000) || got.Multicast {
			s.Errorf("got %+v", got)
		}

		peer.say(n.link.Data.Multicast[0], "group in")
		if !n.hear("group in").Multicast {
			s.Error("it is not marked as multicast")
		}
		n.say(n.link.Announce[0], "group out")
		if got := member.hear("group out"); got.source != s.own(0) {
			s.Errorf("it came from %s", got.source)
		}
	})
}

func TestIPv6CarriesBatchesAndClasses(t *testing.T) {
	onSite(t, network.UDP6, func(s *site) {
		n, peer := s.open(s.settings()), s.probe(0, s.peer(0), 9000)
		batch := numbered(locator(s.peer(0), 9000), 1452, 1452, 1452, 1452, 4000, 4000, 10)
		for i, class := range []uint8{0xb8, 0xb8, 0, 0, 0x20, 0x20, 0} {
			batch[i].TrafficClass = class
		}
		if err := n.Send(batch); err != nil {
			s.Fatal(err)
		}
		for i, want := range batch {
			if got := peer.hear(string(want.Data)); got.class != int(want.TrafficClass) {
				s.Errorf("datagram %d has class %#x, want %#x", i, got.class, want.TrafficClass)
			}
		}
	})
}

func TestIPv6IsPinnedToLoopback(t *testing.T) {
	onSite(t, network.UDP6, func(s *site) {
		n := s.open(s.settings("lo"))
		n.refuses(locator(s.peer(0), 9000), errPinned)
		n.refuses(at("127.0.0.1:7410"), errNotUDP)
		n.refuses(rtps.Locator{Kind: rtps.LocatorUDPv6, Port: 7410, Address: netip.MustParseAddr("::ffff:127.0.0.1").As16()}, errNotUDP)
		s.probe(0, s.peer(0), 0).say(locator(s.own(0), 7411), "stray")

		batch := numbered(at("[::1]:7411"), n.link.MaxDatagram, 1000, 1000, 1000, 7)
		if err := n.Send(batch); err != nil {
			s.Fatal(err)
		}
		n.hearAll(batch)
	})
}

func TestIPv6AddressesAreFollowedOnceTheyAreUnique(t *testing.T) {
	onSite(t, network.UDP6, func(s *site) {
		n := s.open(s.settings("eth0"))
		old := n.address()
		// The peer has the first address, so it never stops being tentative.
		ip(s.T, "address add fd77::2/64 dev eth0", "address del fd77::1/64 dev eth0")
		n.awaitAddresses("fe80::1")
		n.say(old, "to the lost address")
		n.hear("to the lost address")

		ip(s.T, "address add fd77::9/64 dev eth0")
		n.awaitAddresses("fd77::9")
		member := s.probe(0, s.spdpGroup(), 7400)
		n.say(n.link.Announce[0], "moved")
		if got := member.hear("moved"); got.source.String() != "fd77::9" {
			s.Errorf("it came from %s", got.source)
		}
	})
}

func TestALinkLocalPeerIsAnsweredWhereItWasHeard(t *testing.T) {
	onSite(t, network.UDP6, func(s *site) {
		ip(s.T, "address flush dev eth0 scope global", "address flush dev eth1 scope global")
		n := s.open(s.settings("eth0", "eth1"))
		first, second := s.peers[0].Interfaces()[0].LinkLocal(), s.peers[1].Interfaces()[0].LinkLocal()
		unheard, heard := s.probe(0, first, 9000), s.probe(1, second, 9000)

		n.say(locator(first, 9000), "by the best interface")
		unheard.hear("by the best interface")
		heard.say(n.link.Data.Unicast[1], "question")
		n.say(n.hear("question").Peer, "answer")
		heard.hear("answer")
		n.say(n.link.Data.Unicast[1], "itself")
		n.hear("itself")
	})
}

func TestNeighboursAreBounded(t *testing.T) {
	var n neighbours
	peer := netip.MustParseAddr("fe80::1")
	for range 2 * maxNeighbours {
		peer = peer.Next()
		n.hear(peer, 3)
	}
	if len(n.heardOn) != maxNeighbours || n.interfaceOf(peer) != 3 {
		t.Errorf("%d are remembered, the last on interface %d", len(n.heardOn), n.interfaceOf(peer))
	}
}
