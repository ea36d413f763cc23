package udp

import (
	"fmt"
	"testing"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func TestDontRoute(t *testing.T) {
	onEachSite(t, func(s *site) {
		// The first peer is the gateway to an address that it has itself.
		beyond := s.addr("10.99.0.1", "fd99::1")
		s.peers[0].Run("ip", "address", "add", beyond.String(), "dev", "lo")
		ip(s.T, fmt.Sprint("route add ", beyond, " via ", s.peer(0)))
		far := s.probe(0, s.addr("0.0.0.0", "::"), 9000)

		settings := s.settings("eth0")
		settings.DontRoute = true
		n := s.open(settings)
		n.refuses(locator(beyond, 9000), errNeedsGateway)
		s.open(s.settings("eth1")).say(locator(beyond, 9000), "routed")
		far.hear("routed")

		n.say(locator(s.peer(0), 9000), "attached")
		if got := far.hear("attached"); s.protocol.IsIPv6() && got.hops != 1 {
			s.Errorf("it could pass %d gateways", got.hops-1)
		}
		member := s.probe(0, s.spdpGroup(), 7400)
		for _, to := range []rtps.Locator{n.address(), locator(s.addr("127.0.0.1", "::1"), uint16(n.address().Port)), n.link.Announce[0]} {
			n.say(to, "near")
			n.hear("near")
		}
		member.hear("near")
	})
}

func TestTheExternalAddressIsAdvertised(t *testing.T) {
	onEachSite(t, func(s *site) {
		external := s.addr("192.0.2.77", "2001:db8::77")
		settings := s.settings("eth0", "lo")
		settings.ExternalNetworkAddress = external.String()
		n := s.open(settings)
		if n.link.Meta.Unicast[1] != locator(external, 7410) || !n.link.Networks[1].Contains(s.own(0)) || n.link.SourceSpecific {
			s.Errorf("the link is %+v", n.link)
		}
		n.say(locator(external, 7411), "itself")
		n.hear("itself")

		ip(s.T, "link set eth0 down")
		n.awaitAddresses(s.pick("127.0.0.1", "::1"))
		n.say(locator(external, 7411), "while down")
		n.hear("while down")
	})
}

func TestNeighboursBehindTheSameNATAreReachedDirectly(t *testing.T) {
	onSite(t, network.UDP4, func(s *site) {
		settings := s.settings("eth0")
		settings.ExternalNetworkAddress, settings.ExternalNetworkBits = "192.0.2.77", 24
		n, neighbour, other := s.open(settings), s.probe(0, s.peer(0), 9000), s.probe(1, s.peer(1), 9000)
		n.say(at("192.0.2.2:9000"), "translated")
		neighbour.hear("translated")
		n.say(locator(s.peer(1), 9000), "as it is")
		other.hear("as it is")
		n.say(n.address(), "itself")
		n.hear("itself")
	})
}
