package nic

import (
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/gyredds/gyre/rtps/network"
)

func crowdedHost() []Interface {
	return []Interface{
		{Name: "lo", Index: 1, Prefix: netip.MustParsePrefix("127.0.0.1/8"), Loopback: true},
		{Name: "tun0", Index: 2, Prefix: netip.MustParsePrefix("10.8.0.2/32"), Multicast: true, PointToPoint: true},
		{Name: "eth0", Index: 3, Prefix: netip.MustParsePrefix("10.0.0.5/24"), Multicast: true},
		{Name: "eth0", Index: 3, Prefix: netip.MustParsePrefix("10.0.0.6/24"), Multicast: true},
		{Name: "wlan0", Index: 4, Prefix: netip.MustParsePrefix("192.168.1.9/24"), Multicast: true, Wireless: true},
	}
}

func TestChoosingInterfaces(t *testing.T) {
	type list = []network.Interface
	auto := network.Interface{Autodetermine: true}
	for name, c := range map[string]struct {
		entries list
		want    []string
		pinned  bool
		problem string
	}{
		"the first of the best":  {want: []string{"10.0.0.5"}},
		"the next equally good":  {entries: list{auto, auto}, want: []string{"10.0.0.5", "192.168.1.9"}},
		"a second address":       {entries: list{{Address: "10.0.0.6"}}, want: []string{"10.0.0.6"}},
		"a network":              {entries: list{{Address: "192.168.1.0"}}, want: []string{"192.168.1.9"}},
		"a host name":            {entries: list{{Address: "localhost"}}, want: []string{"127.0.0.1"}, pinned: true},
		"alternatives in order":  {entries: list{{Name: "en0|wlan0|eth0"}}, want: []string{"192.168.1.9"}},
		"loopback comes first":   {entries: list{{Name: "eth0"}, {Name: "lo"}}, want: []string{"127.0.0.1", "10.0.0.5"}},
		"a priority":             {entries: list{{Name: "lo"}, {Name: "tun0", Priority: new(int32(3))}}, want: []string{"10.8.0.2", "127.0.0.1"}},
		"one that may come":      {entries: list{{Name: "usb0", Optional: true}, {Name: "lo"}}, want: []string{"127.0.0.1"}},
		"loopback by both names": {entries: list{{Name: "lo0", Optional: true}, {Name: "lo", Optional: true}}, want: []string{"127.0.0.1"}, pinned: true},

		"missing":          {entries: list{{Name: "eth9"}}, problem: `name="eth9"> matches no interface; the interfaces that are up with an IPv4 address are: lo (127.0.0.1/8), tun0`},
		"disagreeing":      {entries: list{{Name: "lo", Address: "10.0.0.5"}}, problem: "matches no interface"},
		"too many auto":    {entries: list{auto, auto, auto}, problem: "matches no interface"},
		"only an optional": {entries: list{{Name: "usb0", Optional: true}}, problem: "one must be"},
		"twice":            {entries: list{{Name: "eth0"}, {Address: "10.0.0.5"}}, problem: "already selected"},
		"empty":            {entries: list{{}}, problem: "give either"},
		"auto with a name": {entries: list{{Name: "lo", Autodetermine: true}}, problem: "give either"},
		"IPv6":             {entries: list{{Address: "::1"}}, problem: "not an IPv4 address"},
	} {
		t.Run(name, func(t *testing.T) {
			var chosen []Choice
			s, err := NewSelector(t.Context(), network.Settings{Interfaces: c.entries, Logger: slog.New(slog.DiscardHandler)})
			if err == nil {
				chosen, err = s.ChooseFirst(crowdedHost())
			}
			if c.problem != "" {
				if err == nil || !strings.Contains(err.Error(), c.problem) {
					t.Errorf("got error %v, want one with %q", err, c.problem)
				}
				return
			}
			var got []string
			for _, each := range chosen {
				got = append(got, each.Address().String())
			}
			if !slices.Equal(got, c.want) {
				t.Fatalf("chose %v (%v), want %v", got, err, c.want)
			}
			if pinned := s.Binding(chosen).Pinned(); pinned != c.pinned {
				t.Errorf("pinned is %t", pinned)
			}
		})
	}
}

func TestWirelessMulticastsOnlyAnnouncementsByDefault(t *testing.T) {
	wlan := crowdedHost()[4]
	if c := (Selector{}).configure(wlan, &entry{}); c.Allows != (Multicast{SPDP: true}) {
		t.Errorf("by default: %+v", c)
	}
	if c := (Selector{settings: network.Settings{AllowMulticast: network.MulticastAlways}}).configure(wlan, &entry{}); !c.Allows.ASM {
		t.Error("AllowMulticast true does not multicast data")
	}
}

func TestLinkLocalAddressesComeLast(t *testing.T) {
	present := []Interface{
		{Name: "lo", Index: 1, Prefix: netip.MustParsePrefix("::1/128"), Loopback: true},
		{Name: "eth0", Index: 2, Prefix: netip.MustParsePrefix("fe80::1/64"), Multicast: true},
		{Name: "tun0", Index: 3, Prefix: netip.MustParsePrefix("fe80::1/64"), PointToPoint: true},
		{Name: "tun0", Index: 3, Prefix: netip.MustParsePrefix("fd00::2/64"), PointToPoint: true},
	}
	for element, want := range map[network.Interface]Interface{
		{Autodetermine: true}:     present[3],
		{Name: "tun0"}:            present[3],
		{Name: "eth0"}:            present[1],
		{Address: "fe80::1%tun0"}: present[2],
	} {
		chosen, err := choose(t, network.Settings{Protocol: network.UDP6, Interfaces: []network.Interface{element}}, present)
		if err != nil || chosen[0].Interface != want {
			t.Errorf("%+v chose %v, %v; want %s", element, chosen, err, want)
		}
	}
}

func TestExternalAddresses(t *testing.T) {
	two := []network.Interface{{Name: "eth0"}, {Name: "wlan0"}}
	for problem, settings := range map[string]network.Settings{
		"the selection is eth0 (10.0.0.5/24), wlan0": {ExternalNetworkAddress: "192.0.2.1", Interfaces: two},
		"exactly one selected interface":             {ExternalNetworkAddress: "192.0.2.1", Interfaces: []network.Interface{{Name: "lo"}}},
		`"2001:db8::1" is not an IPv4 address`:       {ExternalNetworkAddress: "2001:db8::1"},
		"not the address of a host":                  {ExternalNetworkAddress: "0.0.0.0"},
		"is for IPv4 only":                           {ExternalNetworkBits: 24, Protocol: network.UDP6},
		"must have 0 to 32":                          {ExternalNetworkBits: 33},
	} {
		if _, err := choose(t, settings, crowdedHost()); err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("got error %v, want one with %q", err, problem)
		}
	}
	chosen, err := choose(t, network.Settings{ExternalNetworkAddress: "localhost"}, crowdedHost())
	if err != nil || !chosen[0].Advertised.IsLoopback() {
		t.Errorf("a host name gave %+v, %v", chosen, err)
	}
}

func choose(t *testing.T, settings network.Settings, present []Interface) ([]Choice, error) {
	t.Helper()
	settings.Logger = slog.New(slog.DiscardHandler)
	s, err := NewSelector(t.Context(), settings)
	if err != nil {
		return nil, err
	}
	return s.ChooseFirst(present)
}
