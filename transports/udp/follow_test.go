package udp

import (
	"net/netip"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// checkMulticast fails unless n hears its own group.
func checkMulticast(n *node) {
	n.t.Helper()
	n.say(at("239.255.0.1:7400"), "group")
	n.hear("group")
}

func TestLocalTrafficOutlivesAnAddress(t *testing.T) {
	onPrivateHost(t, func(t *testing.T, sys system) {
		a, b := open(t, sys, settingsOn("eth0")), open(t, sys, settingsOn("eth0"))
		old := b.address()

		ip(t, "address flush dev eth0")
		a.awaitAddresses("127.0.0.1")
		a.say(old, "without an address")
		b.hear("without an address")

		ip(t, "address add 10.77.0.9/24 dev eth0")
		a.awaitAddresses("10.77.0.9")
		b.awaitAddresses("10.77.0.9")
		if b.address().Port != old.Port {
			t.Errorf("the port went from %d to %d", old.Port, b.address().Port)
		}
		a.say(old, "with another")
		b.hear("with another")
		checkMulticast(a)
		b.hear("group")
	})
}

func TestAnInterfaceGoesDownAndUp(t *testing.T) {
	onPrivateHost(t, func(t *testing.T, sys system) {
		n := open(t, sys, settingsOn())
		ip(t, "link set eth0 down")
		n.awaitAddresses("127.0.0.1")
		if n.link.Announce[0] != at("127.0.0.1:7410") || len(n.link.Data.Multicast) > 0 {
			t.Errorf("while down, the link is %+v", n.link)
		}
		ip(t, "link set eth0 up")
		n.awaitAddresses("10.77.0.1")
		checkMulticast(n)
	})
}

func TestAnInterfaceAppearsLate(t *testing.T) {
	onPrivateHost(t, func(t *testing.T, sys system) {
		ip(t, "link set eth0 down")
		optional := settingsOn("lo")
		optional.Interfaces = append(optional.Interfaces, network.Interface{Name: "eth1", Optional: true})
		automatic, listed := open(t, sys, settingsOn()), open(t, sys, optional)

		addEth1(t)
		automatic.awaitAddresses("10.77.1.1")
		listed.awaitAddresses("127.0.0.1", "10.77.1.1")
		checkMulticast(automatic)
		listed.hear("group")
		listed.say(automatic.address(), "unicast")
		automatic.hear("unicast")
	})
}

func TestALostAddressIsForgotten(t *testing.T) {
	address := netip.MustParseAddr("10.0.0.5")
	before := &routes{present: []nic.Interface{{Prefix: netip.PrefixFrom(address, 24)}}}
	if just, _ := before.update(t.Context(), nil, nil, time.Now()); !just.recentlyLost(address) {
		t.Error("it is forgotten at once")
	} else if back, _ := just.update(t.Context(), before.present, nil, time.Now()); back.recentlyLost(address) {
		t.Error("it counts as lost when it is back")
	}
	if long, _ := before.update(t.Context(), nil, nil, time.Now().Add(-lostAddressGrace-time.Second)); long.recentlyLost(address) {
		t.Error("it is remembered beyond the grace period")
	}
}
