//go:build unix

package host

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

var _ strategy.Strategy = (*Discovery)(nil)

// A scout finds what it is told of, and takes the names of peers as commands.
type scout struct{ listener strategy.Listener }

func (*scout) Params() []transports.Param { return []transports.Param{{Name: "Mood"}} }
func (*scout) Close() error               { return nil }

func (s *scout) Open(_ context.Context, settings network.Settings, listener strategy.Listener) error {
	if s.listener = listener; settings.Params["Mood"] == "picky" {
		return errPicky
	}
	listener.Withdrawn(rtps.Prefix{byte(settings.Domain)})
	return nil
}

func (s *scout) Update(_ context.Context, local strategy.Local) error {
	for _, announcement := range local.Participants {
		s.listener.Found(announcement)
	}
	if len(local.Peers) == 0 {
		return nil
	}
	var addresses []strategy.Address
	for _, locator := range local.Suggested {
		addresses = append(addresses, strategy.Address{Locator: locator, PruneDelay: local.Peers[0].PruneDelay})
	}
	switch local.Peers[0].Host {
	case "refuse":
		return context.Canceled
	case "fail":
		s.listener.Failed(errors.New("lost the trail"))
	case "flood":
		s.listener.Found(strategy.Announcement{Message: make([]byte, 1<<20)})
		for i := range uint32(1000) {
			announcement := strategy.Announcement{Message: make([]byte, 60000)}
			binary.BigEndian.PutUint32(announcement.Participant[:], i)
			s.listener.Found(announcement)
		}
	}
	s.listener.Addresses(addresses)
	return nil
}

// findings is a listener. It holds the plugin up until a test takes what is found.
type findings struct {
	addresses chan []strategy.Address
	found     chan strategy.Announcement
	withdrawn chan rtps.Prefix
}

func newFindings() findings {
	return findings{make(chan []strategy.Address, 64), make(chan strategy.Announcement, 8), make(chan rtps.Prefix, 64)}
}

func (f findings) Addresses(addresses []strategy.Address) { offer(f.addresses, addresses) }
func (f findings) Found(a strategy.Announcement)          { f.found <- a }
func (f findings) Withdrawn(participant rtps.Prefix)      { offer(f.withdrawn, participant) }
func (findings) Failed(err error)                         { panic(err) }

func search(t *testing.T, plugin Plugin) (*Discovery, findings, *inbox) {
	discovery, f, in, settings := NewDiscovery(plugin), newFindings(), newInbox(), loopback()
	settings.Logger = in.logger()
	check(t, discovery.Open(t.Context(), settings, f))
	t.Cleanup(func() { _ = discovery.Close() })
	return discovery, f, in
}

func command(text string, suggested ...rtps.Locator) strategy.Local {
	return strategy.Local{Peers: []strategy.Peer{{Host: text, PruneDelay: time.Hour}}, Suggested: suggested}
}

var somewhere = rtps.UDPLocator(netip.MustParseAddrPort("[2001:db8::1]:65000"))

func TestAStrategyThroughThePlugin(t *testing.T) {
	plugin := playing(t, "scout")
	w := watched(&plugin)
	discovery, f, _ := search(t, plugin)
	if got := await(t, f.withdrawn); got != (rtps.Prefix{7}) {
		t.Errorf("from within Open, %s was withdrawn", got)
	}
	local := command("\xff", slices.Repeat([]rtps.Locator{transports.Via(somewhere, 9)}, strategy.MaxAddresses)...)
	local.Participants = []strategy.Announcement{{Participant: rtps.Prefix{1}, Message: []byte("RTPS")}}
	check(t, discovery.Update(t.Context(), local))
	if got := await(t, f.found); !reflect.DeepEqual(got, local.Participants[0]) {
		t.Errorf("found %+v", got)
	}
	if got := await(t, f.addresses); len(got) != strategy.MaxAddresses || got[1] != (strategy.Address{Locator: local.Suggested[1], PruneDelay: time.Hour}) {
		t.Errorf("got %d addresses", len(got))
	}

	wantText(t, discovery.Update(t.Context(), command("refuse")), `discovery plugin "test": context canceled`)
	local.Participants = slices.Repeat([]strategy.Announcement{{Message: make([]byte, 60000)}}, 40)
	wantText(t, discovery.Update(t.Context(), local), "exceeds the limit")
	if err := errors.Join(discovery.Close(), discovery.Close()); err != nil || len(w.failures) > 0 {
		t.Errorf("Close returned %v, after %d failures", err, len(w.failures))
	}
	if err := discovery.Update(t.Context(), local); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close, Update returned %v", err)
	}
}

func TestAStrategyIsToldWhatItMissed(t *testing.T) {
	plugin, bar := barrable(t, "scout")
	w := watched(&plugin)
	discovery, f, _ := search(t, plugin)
	for cause, local := range map[string]strategy.Local{
		"lost the trail":      command("fail"),
		"0 is not a UDP port": command("", rtps.Locator{Kind: rtps.LocatorUDPv4}),
		"exceed the limit":    command("", slices.Repeat([]rtps.Locator{somewhere}, strategy.MaxAddresses+1)...),
	} {
		bar(true)
		check(t, discovery.Update(t.Context(), local))
		wantText(t, await(t, w.failures), `discovery plugin "test"`, cause)
		for len(f.addresses) > 0 {
			<-f.addresses
		}
		check(t, discovery.Update(t.Context(), command("", somewhere)))
		bar(false)
		w.awaitReturn(t)
		if got := await(t, f.addresses); len(got) != 1 || got[0].Locator != somewhere {
			t.Errorf("after %q, got %v", cause, got)
		}
	}
	discovery.current.signal(t, syscall.SIGSTOP)
	check(t, discovery.Update(t.Context(), command("", somewhere, somewhere)))
	w.awaitRecovery(t, "did not answer")
	if got := await(t, f.addresses); len(got) != 2 {
		t.Errorf("after a freeze, got %v", got)
	}
}

func TestAFloodOfNewsWaitsInThePluginOrIsDropped(t *testing.T) {
	plugin := playing(t, "scout")
	w := watched(&plugin)
	discovery, f, in := search(t, plugin)
	check(t, discovery.Update(t.Context(), command("flood")))
	in.awaitRecord(t, "exceeds 64 KiB")
	for count := 0; ; count++ {
		select {
		case <-f.found:
			continue
		case err := <-w.failures:
			t.Fatal(err)
		case <-f.addresses:
		}
		if count < 200 || count > 700 { // two backlogs, and gRPC's window
			t.Errorf("%d of 1000 announcements came", count)
		}
		return
	}
}
