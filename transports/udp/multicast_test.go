package udp

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestEachInterfaceAllowsItsOwnMulticast(t *testing.T) {
	onEachSite(t, func(s *site) {
		settings := s.settings("lo", "eth0", "eth1")
		settings.Interfaces[1].AllowMulticast = network.MulticastDataOnly
		settings.Interfaces[2].AllowMulticast = network.MulticastSPDPOnly
		n, data := s.open(settings), locator(s.spdpGroup(), 7401)
		if len(n.link.Announce) != 1 || len(n.link.Data.Multicast) > 0 || n.link.SourceSpecific {
			s.Fatalf("the link is %+v", n.link)
		}
		var meta, user [2]probe
		for i := range s.peers {
			meta[i], user[i] = s.probe(i, s.spdpGroup(), 7400), s.probe(i, s.spdpGroup(), 7401)
		}
		n.say(n.link.Announce[0], "announcement")
		n.say(data, "data")
		meta[1].hear("announcement")
		user[0].hear("data")
		n.refuses(locator(s.sourceGroup(), 7401), errNoMulticast)

		both := s.open(s.settings("eth0", "eth1"))
		both.say(both.link.Announce[0], "first")
		both.say(both.link.Announce[1], "second")
		both.say(data, "both")
		meta[0].hear("first")
		meta[1].hear("second")
		user[1].hear("both")
	})
}

func TestAnInterfaceThatCannotMulticast(t *testing.T) {
	onSite(t, network.UDP4, func(s *site) {
		ip(s.T, "link set eth0 multicast off")
		settings := s.settings("eth0")
		settings.Interfaces[0].AllowMulticast = network.MulticastSPDPOnly
		for _, patterns := range [][]string{nil, {"eth", "th0", "eth0?", "eth.", "eth[0]"}} {
			settings.AssumeMulticastCapable = patterns
			s.refuses(settings, `name="eth0"> has allow_multicast`, `set multicast="true"`)
		}
		settings.AssumeMulticastCapable = []string{"wlan*", "e*h?"}
		member, n := s.probe(0, s.spdpGroup(), 7400), s.open(settings)
		n.say(n.link.Announce[0], "assumed")
		member.hear("assumed")
	})
}

func TestMulticastTimeToLive(t *testing.T) {
	onEachSite(t, func(s *site) {
		settings := s.settings()
		settings.MulticastTimeToLive = 7
		member, n := s.probe(0, s.spdpGroup(), 7400), s.open(settings)
		n.say(n.link.Announce[0], "far")
		if got := member.hear("far"); got.hops != 7 {
			s.Errorf("it may take %d hops", got.hops)
		}
	})
}

func TestMulticastLoopbackCanBeOff(t *testing.T) {
	onEachSite(t, func(s *site) {
		settings := s.settings()
		settings.EnableMulticastLoopback = false
		quiet, n, member := s.open(settings), s.open(s.settings()), s.probe(0, s.spdpGroup(), 7400)
		quiet.say(n.link.Announce[0], "for other hosts")
		member.hear("for other hosts")
		n.say(n.link.Announce[0], "for all")
		n.hear("for all")
	})
}

func TestPriorityOrdersTheLink(t *testing.T) {
	onEachSite(t, func(s *site) {
		settings := s.settings("eth0", "eth1")
		settings.Interfaces[1].Priority = new(int32(1))
		n := s.open(settings)
		if !slices.Equal(n.link.Interfaces, []transports.Interface{{Name: "eth1", Element: 1}, {Name: "eth0", Element: 0}}) ||
			!n.link.Networks[0].Contains(s.own(1)) || n.address() != locator(s.own(1), uint16(n.address().Port)) {
			s.Errorf("the link is %+v", n.link)
		}
		member := s.probe(1, s.spdpGroup(), 7400)
		n.say(n.link.Announce[0], "best")
		member.hear("best")
	})
}

func TestWhereMulticastIsReceived(t *testing.T) {
	onEachSite(t, func(s *site) {
		// The system picks eth1 for the group.
		ip(s.T, s.pick("route add 239.255.0.1 dev eth1", "route add multicast ff02::ffff:239.255.0.1 dev eth1 table local"))
		senders := []probe{s.probe(0, s.peer(0), 0), s.probe(1, s.peer(1), 0)}
		// A witness that shares the port shows when a datagram has been delivered.
		member, witness := s.probe(0, s.spdpGroup(), 7400), s.open(s.settings("eth0", "eth1"))
		for name, c := range map[string]struct {
			recv       network.MulticastRecv
			hears      [2]bool
			advertises bool
		}{
			"preferred": {network.MulticastRecv{}, [2]bool{true, false}, true},
			"all":       {network.MulticastRecv{On: network.RecvAll}, [2]bool{true, true}, true},
			"any":       {network.MulticastRecv{On: network.RecvAny}, [2]bool{s.protocol.IsIPv6(), true}, true}, // IPv6 adds what the witness joined
			"none":      {network.MulticastRecv{On: network.RecvNone}, [2]bool{}, false},
			"listed":    {network.MulticastRecv{On: network.RecvListed, Addresses: []string{s.own(1).String()}}, [2]bool{false, true}, false},
		} {
			settings := s.settings("eth0")
			settings.MulticastRecv, settings.EnableMulticastLoopback = c.recv, false
			n := s.open(settings)
			if (len(n.link.Data.Multicast) > 0) != c.advertises || n.link.SourceSpecific != c.advertises {
				s.Errorf("%s: the link is %+v", name, n.link)
			}
			for i, sender := range senders {
				text := fmt.Sprint(name, i)
				sender.say(locator(s.spdpGroup(), 7401), text)
				witness.hear(text)
				if c.hears[i] {
					n.hear(text)
				}
			}
			if i := slices.Index(c.hears[:], true); i >= 0 { // a stray would come before this
				senders[i].say(locator(s.spdpGroup(), 7401), "last")
				witness.hear("last")
				n.hear("last")
			} else if n.groups.meta != nil {
				s.Errorf("%s: the multicast ports are open", name)
			}
			n.say(n.link.Announce[0], name)
			member.hear(name)
			_ = n.Close()
		}
	})
}

func TestFaultyPlacesToReceiveMulticast(t *testing.T) {
	onSite(t, network.UDP4, func(s *site) {
		settings := s.settings()
		settings.MulticastRecv = network.MulticastRecv{On: network.RecvListed, Addresses: []string{s.peer(0).String()}}
		s.refuses(settings, recvOption, "the address of no interface")
		settings.MulticastRecv, settings.NoUnicastSockets = network.MulticastRecv{On: network.RecvNone}, true
		s.refuses(settings, recvOption, "ManySocketsMode")
	})
}

func TestOnlyTheUserUnpinsMulticast(t *testing.T) {
	onSite(t, network.UDP4, func(s *site) {
		settings := s.settings("lo")
		settings.Interfaces[0].Multicast = new(true)
		settings.MulticastRecv.On = network.RecvAny
		pinned := s.open(settings)
		settings.MulticastRecv.On = network.RecvAll
		listening := s.open(settings)

		s.probe(0, s.peer(0), 0).say(pinned.link.Announce[0], "from outside")
		listening.hear("from outside")
		listening.refuses(locator(s.peer(0), 9000), errPinned)
		listening.say(pinned.link.Announce[0], "from inside")
		pinned.hear("from inside")
	})
}
