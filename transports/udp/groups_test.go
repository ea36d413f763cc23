package udp

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func TestMulticastLeavesOnEveryInterface(t *testing.T) {
	onPrivateHost(t, func(t *testing.T, sys system) {
		addEth1(t)
		both, first, second := open(t, sys, settingsOn("eth0", "eth1")), open(t, sys, settingsOn("eth0")), open(t, sys, settingsOn("eth1"))
		if both.link.MaxDatagram != 1300-28 || !slices.Equal(both.link.Networks, []netip.Prefix{
			netip.MustParsePrefix("10.77.0.0/24"), netip.MustParsePrefix("10.77.1.0/24"),
		}) {
			t.Errorf("the link is %+v", both.link)
		}
		both.say(at("239.255.0.1:7401"), "all")
		for _, n := range []*node{first, second} {
			if got := n.hear("all"); !got.Multicast || got.Peer.Address != n.address().Address {
				t.Errorf("at %s: got %+v", n.address(), got)
			}
		}
	})
}

func TestOtherGroupsAndInterfacesStayOut(t *testing.T) {
	onPrivateHost(t, func(t *testing.T, sys system) {
		addEth1(t)
		elsewhere := settingsOn("eth0")
		elsewhere.SPDPMulticastAddress = netip.MustParseAddr("239.255.0.2")
		n, otherGroup, otherInterface := open(t, sys, settingsOn("eth0")), open(t, sys, elsewhere), open(t, sys, settingsOn("eth1"))

		for _, other := range []*node{otherGroup, otherInterface} {
			other.say(other.link.Announce[0], "stray")
			other.hear("stray")
		}
		n.say(n.link.Announce[0], "wanted")
		n.hear("wanted")
	})
}

func TestAllowMulticast(t *testing.T) {
	testbed.Inside(t, func() {
		for use, want := range map[network.MulticastUse]struct{ spdp, data bool }{
			network.MulticastDefault:  {true, true},
			network.MulticastAlways:   {true, true},
			network.MulticastSPDPOnly: {true, false},
			network.MulticastDataOnly: {false, true},
			network.MulticastNever:    {false, false},
		} {
			settings := settingsOn()
			settings.AllowMulticast = use
			n := open(t, nativeSystem(), settings)
			announce := at("10.77.0.1:7410")
			if want.spdp {
				announce = at("239.255.0.1:7400")
			}
			if n.link.Announce[0] != announce || slices.Equal(n.link.Data.Multicast, []rtps.Locator{at("239.255.0.1:7401")}) != want.data {
				t.Errorf("AllowMulticast %d: the link is %+v", use, n.link)
			}
			err := n.Send(numbered(at("239.255.0.1:7400"), 1))
			if errors.Is(err, errNoMulticast) != (use == network.MulticastNever) {
				t.Errorf("AllowMulticast %d: Send returned %v", use, err)
			}
			_ = n.Close()
		}
	})
}

func TestLoopbackIsSealed(t *testing.T) {
	onPrivateHost(t, func(t *testing.T, sys system) {
		settings := settingsOn("lo")
		settings.Interfaces[0].Multicast = new(true)
		pinned := open(t, sys, settings)
		if err := pinned.Send(numbered(at("10.77.0.2:7410"), 1)); !errors.Is(err, errPinned) {
			t.Errorf("sending to another host: %v", err)
		}

		unicastOnly := settingsOn()
		unicastOnly.AllowMulticast = network.MulticastNever // so it does not share the port
		outsider, eth0 := open(t, sys, unicastOnly), netip.MustParseAddr("10.77.0.1")
		outsider.say(locator(eth0, uint16(pinned.address().Port)), "stray")
		outsider.say(locator(eth0, 7400), "stray")
		outsider = open(t, sys, settingsOn())
		outsider.say(outsider.link.Announce[0], "stray")
		outsider.hear("stray")

		for _, to := range []rtps.Locator{pinned.address(), pinned.link.Announce[0]} {
			pinned.say(to, "wanted")
			pinned.hear("wanted")
		}
	})
}
