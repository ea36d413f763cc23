package udp

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func (n *node) setGroups(groups ...transports.Group) {
	n.t.Helper()
	if err := n.SetGroups(n.t.Context(), groups); err != nil {
		n.t.Fatal(err)
	}
}

// joinedOn lists the groups that the kernel has joined on an interface.
func (s *site) joinedOn(name string) string { return s.here.Run("ip", "maddress", "show", "dev", name) }

func TestFurtherGroupsAreJoinedAndLeft(t *testing.T) {
	onEachSite(t, func(s *site) {
		n, sender := s.open(s.settings("eth0")), s.probe(0, s.peer(0), 0)
		first, second := s.anySourceGroup(1), s.anySourceGroup(2)
		n.setGroups(transports.Group{Address: first})
		sender.say(locator(first, 7401), "first")
		n.hear("first")

		n.setGroups(transports.Group{Address: second})
		if joined := s.joinedOn("eth0"); strings.Contains(joined, first.String()) || !strings.Contains(joined, second.String()) {
			s.Errorf("the kernel has joined:\n%s", joined)
		}
		moved := s.pick("10.77.0.9", "fd77::9")
		ip(s.T, "address flush dev eth0 scope global", "address add "+moved+s.pick("/24", "/64 nodad")+" dev eth0")
		n.awaitAddresses(moved)
		sender.say(locator(first, 7401), "left")
		for _, group := range []netip.Addr{second, s.spdpGroup()} {
			sender.say(locator(group, 7401), "joined")
			n.hear("joined")
		}
	})
}

func TestASourceSpecificGroupAdmitsOnlyItsSources(t *testing.T) {
	onEachSite(t, func(s *site) {
		settings := s.settings("eth0")
		settings.AllowMulticast, settings.AllowSSM = network.MulticastNever, true
		n, group := s.open(settings), locator(s.sourceGroup(), 7401)
		if !n.link.SourceSpecific || len(n.link.Data.Multicast) > 0 {
			s.Errorf("the link is %+v", n.link)
		}
		n.refuses(locator(s.spdpGroup(), 7400), errNoMulticast)
		member := s.probe(0, s.sourceGroup(), 7401)
		n.say(group, "out")
		if got := member.hear("out"); got.source != s.own(0) {
			s.Errorf("it came from %s", got.source)
		}

		other := s.addr("10.77.0.3", "fd77::3")
		s.peers[0].Run("ip", strings.Fields("address add "+other.String()+s.pick("/24", "/64 nodad")+" dev eth0")...)
		sources := []netip.Addr{s.peer(0), other}
		senders := []probe{s.probe(0, sources[0], 0), s.probe(0, sources[1], 0)}
		for i, source := range sources {
			n.setGroups(transports.Group{Address: s.sourceGroup(), Source: source}, transports.Group{Address: s.anySourceGroup(1)})
			senders[i].say(locator(s.anySourceGroup(1), 7401), "not allowed")
			senders[1-i].say(group, "another source")
			senders[i].say(group, "in")
			n.hear("in")
		}
	})
}

func TestASourceSpecificDefaultGroupIsNotJoined(t *testing.T) {
	onEachSite(t, func(s *site) {
		settings := s.settings("eth0")
		settings.DefaultMulticastAddress = s.sourceGroup()
		n := s.open(settings)
		if len(n.link.Meta.Multicast)+len(n.link.Data.Multicast) > 0 || strings.Contains(s.joinedOn("eth0"), s.sourceGroup().String()) {
			s.Errorf("the link is %+v, and the kernel has joined:\n%s", n.link, s.joinedOn("eth0"))
		}
		settings.SPDPMulticastAddress = s.sourceGroup()
		s.refuses(settings, "SPDPMulticastAddress", "source-specific")
	})
}

func TestAGroupThatCannotBeJoinedDoesNotStopTheRest(t *testing.T) {
	onSite(t, network.UDP4, func(s *site) {
		n, sender := s.open(s.settings("eth0")), s.probe(0, s.peer(0), 0)
		var groups, sources []transports.Group
		for address, source := s.anySourceGroup(2), s.peer(0); len(groups) < maxGroups; address, source = address.Next(), source.Next() {
			groups = append(groups, transports.Group{Address: address})
			sources = append(sources, transports.Group{Address: s.sourceGroup(), Source: source})
		}
		good := transports.Group{Address: s.anySourceGroup(1)}
		for problem, list := range map[string][]transports.Group{
			"not an IPv4 multicast address":                  {{Address: s.peer(0)}, good},
			"takes no source":                                {{Address: good.Address, Source: s.own(0)}, good},
			"needs an IPv4 host as its source":               {{Address: s.sourceGroup()}, good},
			"raise the sysctl net.ipv4.igmp_max_memberships": append([]transports.Group{good}, groups[:30]...),
			"raise the sysctl net.ipv4.igmp_max_msf":         append(sources[:11:11], good),
			"only the first 256":                             append([]transports.Group{good}, groups...),
		} {
			n.setGroups()
			wantError(s.T, n.SetGroups(s.Context(), list), problem)
			sender.say(locator(good.Address, 7401), problem)
			n.hear(problem)
		}
	})
}
