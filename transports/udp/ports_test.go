package udp

import (
	"slices"
	"sync"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/network"
)

func TestEveryoneWhoStartsAtOnceGetsAnIndex(t *testing.T) {
	testbed.Inside(t, func() {
		const count = 120
		settings := settingsOn("lo")
		settings.MaxAutoParticipantIndex = count - 1
		ports := make([]uint32, count)
		var group sync.WaitGroup
		for i := range count {
			n := newNode(t, nativeSystem())
			group.Go(func() {
				link, err := n.Open(t.Context(), settings, n)
				if err != nil {
					t.Error(err)
					return
				}
				ports[i] = link.Meta.Unicast[0].Port
				if !slices.Contains(link.Announce, link.Meta.Unicast[0]) || len(link.Announce) != count+1 { // and the group
					t.Errorf("%s announces to %v", link.Meta.Unicast[0], link.Announce)
				}
			})
		}
		group.Wait()
		if slices.Sort(ports); len(slices.Compact(ports)) != count {
			t.Errorf("ports are shared: %v", ports)
		}

		late := newNode(t, nativeSystem())
		_, err := late.Open(t.Context(), settings, late)
		wantError(t, err, "0 to 119", "raise Discovery/MaxAutoParticipantIndex")

		settings.ParticipantIndex = 3
		late = newNode(t, nativeSystem())
		_, err = late.Open(t.Context(), settings, late)
		wantError(t, err, "index 3 is taken", "7416")
	})
}

func TestWhenPortsAreWellKnown(t *testing.T) {
	testbed.Inside(t, func() {
		for name, c := range map[string]struct {
			change func(*network.Settings)
			want   uint32 // 0 for the system's choice
		}{
			"multicast":     {func(*network.Settings) {}, 0},
			"peers":         {func(s *network.Settings) { s.HasPeers = true }, 7410},
			"no multicast":  {func(s *network.Settings) { s.AllowMulticast = network.MulticastNever }, 7410},
			"with loopback": {func(s *network.Settings) { *s = settingsOn("eth0", "lo") }, 7410},
			"none":          {func(s *network.Settings) { s.HasPeers, s.ParticipantIndex = true, network.IndexNone }, 0},
			"a number":      {func(s *network.Settings) { s.Domain, s.ParticipantIndex = 1, 20 }, 7700},
			"no sockets":    {func(s *network.Settings) { s.NoUnicastSockets = true }, 7400},
		} {
			settings := settingsOn()
			c.change(&settings)
			n := open(t, nativeSystem(), settings)
			if port := n.link.Meta.Unicast[0].Port; port != c.want && (c.want != 0 || port < 32768) {
				t.Errorf("%s: port %d, want %d", name, port, c.want)
			}
			n.say(n.address(), name)
			if n.hear(name).Multicast {
				t.Errorf("%s: unicast is marked as multicast", name)
			}
			_ = n.Close()
		}
	})
}

func TestASuccessorTakesTheFormerPortsIfTheyAreFree(t *testing.T) {
	testbed.Inside(t, func() {
		settings := settingsOn()
		first := open(t, nativeSystem(), settings)
		extra, err := first.OpenPort(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		settings.Former = network.Former{Meta: first.link.Meta.Unicast, Data: first.link.Data.Unicast}

		early := open(t, nativeSystem(), settings)
		if early.address() == first.address() {
			t.Errorf("two transports have %s", early.address())
		}
		wantError(t, early.ReopenPort(t.Context(), extra), "in use")
		wantError(t, early.ReopenPort(t.Context(), 1<<16), "65536 is not a port")

		_ = first.Close()
		next := open(t, nativeSystem(), settings)
		if err := next.ReopenPort(t.Context(), extra); err != nil {
			t.Fatal(err)
		}
		third := first.address()
		third.Port = extra
		for _, to := range append(slices.Concat(settings.Former.Meta, settings.Former.Data), third) {
			early.say(to, to.String())
			next.hear(to.String())
		}
	})
}
