package dds_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

const (
	noMulticast = "<General><AllowMulticast>false</></><Discovery><MaxAutoParticipantIndex>0"
	listsSecond = `<Discovery><Peers><Peer Address="10.0.0.2"/>`
)

// lastProbe returns when a node last announced itself to a host, in the next ten minutes.
func lastProbe(w *world, from *node, to *simnet.Host) (last time.Duration) {
	tap := w.tap()
	pass(10 * time.Minute)
	for _, s := range announcements(tap, from) {
		if s.To == to {
			last = s.After
		}
	}
	return last
}

func endsAbout(t *testing.T, what string, got, want time.Duration) {
	t.Helper()
	const period = 3 * time.Second
	if got > want || got < want-2*period {
		t.Errorf("%s: the last announcement came after %v, want just before %v", what, got, want)
	}
}

func TestASilentListedPeerIsPruned(t *testing.T) {
	const initial = "<Discovery><InitialLocatorPruneDelay>30s"
	for _, c := range []struct {
		config []string
		want   time.Duration
	}{
		{[]string{listsSecond}, 10 * time.Minute},
		{[]string{listsSecond, initial}, 30 * time.Second},
		{[]string{`<Discovery><Peers><Peer Address="10.0.0.2" PruneDelay="2min"/>`, initial}, 2 * time.Minute},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			n := w.node(append(c.config, noMulticast)...)
			endsAbout(t, c.config[0], lastProbe(w, n, w.NewHost()), c.want)
		})
	}
}

func TestAListedPeerThatLeftGetsANewTerm(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, b := w.node(noMulticast, listsSecond, "<Discovery><InitialLocatorPruneDelay>30s"), w.node(noMulticast)
		pass(time.Hour)
		same(t, "peers", len(a.peers()), 1)
		check(t, b.Close())
		endsAbout(t, "after the goodbye", lastProbe(w, a, b.host), 30*time.Second)
	})
}

func TestALostPeerIsLookedForAWhile(t *testing.T) {
	const lease = 10 * time.Second
	for delay, want := range map[string]time.Duration{"0": lease, "2min": lease + 2*time.Minute} {
		simulate(t, lan, func(t *testing.T, w *world) {
			a, b := w.node(noMulticast, listsSecond), w.node(noMulticast, "<Discovery><DiscoveredLocatorPruneDelay>"+delay)
			pass(time.Minute)
			w.SetUsual(simnet.Conditions{Cut: true})
			endsAbout(t, delay, lastProbe(w, b, a.host), want)
		})
	}
}

func TestRediscoveryBlacklist(t *testing.T) {
	for enforce, want := range map[string]int{"true": 0, "false": 1} {
		simulate(t, lan, func(t *testing.T, w *world) {
			a, _ := w.node(`<Internal><RediscoveryBlacklistDuration enforce="`+enforce+`">1min`), w.node()
			pass(time.Second)
			w.SetUsual(simnet.Conditions{Cut: true})
			pass(15 * time.Second)
			w.SetUsual(lan)
			pass(45 * time.Second)
			same(t, "peers within the minute", len(a.peers()), want)
			pass(20 * time.Second)
			same(t, "peers after it", len(a.peers()), 1)
		})
	}
}

func TestUnicastResponseToSPDPMessages(t *testing.T) {
	for value, want := range map[string]bool{"true": false, "false": true} {
		simulate(t, lan, func(t *testing.T, w *world) {
			a := w.node("<Internal><UnicastResponseToSPDPMessages>" + value)
			pass(2 * time.Second)
			tap := w.tap()
			b := w.node()
			pass(10 * ms)
			same(t, "peers of the newcomer", len(b.peers()), 1)
			answers := announcements(tap, a)
			same(t, "all answers are multicast", !slices.ContainsFunc(answers, func(s sighting[wire.Data]) bool { return !s.Address.Addr().IsMulticast() }), want)
		})
	}
}

// Cyclone 0.10 has this interval as its default, and does not let it end the lease.
func TestAnIntervalLongerThanTheLeaseIsShortened(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node("<Discovery><SPDPInterval>30s")
		pass(2 * time.Second)
		tap := w.tap()
		pass(30 * time.Second)
		same(t, "announcements in three leases", len(announcements(tap, n)), 10)
	})
}
