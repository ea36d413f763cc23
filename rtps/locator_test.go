package rtps_test

import (
	"net/netip"
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestUDPLocators(t *testing.T) {
	v4 := rtps.Locator{Kind: 1, Port: 7410, Address: [16]byte{12: 192, 0, 2, 1}}
	v6 := rtps.Locator{Kind: 2, Port: 65535, Address: [16]byte{0x20, 0x01, 0x0d, 0xb8, 15: 1}}
	for _, c := range []struct {
		address string
		locator rtps.Locator
		text    string
	}{
		{"192.0.2.1:7410", v4, "udp/192.0.2.1:7410"},
		{"[::ffff:192.0.2.1]:7410", v4, "udp/192.0.2.1:7410"},
		{"[2001:db8::1]:65535", v6, "udp/[2001:db8::1]:65535"},
	} {
		if got := rtps.UDPLocator(netip.MustParseAddrPort(c.address)); got != c.locator || got.String() != c.text {
			t.Errorf("%s became %#v, or %v; want %#v, or %s", c.address, got, got, c.locator, c.text)
		}
	}
}

func TestLocatorsWithoutAUDPAddress(t *testing.T) {
	for want, locator := range map[string]rtps.Locator{
		"0/00000000000000000000000000000000:0":     {},
		"1/00000000000000000000000000000000:0":     {Kind: rtps.LocatorUDPv4},
		"2/00000000000000000000000000000000:65536": {Kind: rtps.LocatorUDPv6, Port: 65536},
		"16/ab000000000000000000000000000000:7410": {Kind: 16, Port: 7410, Address: [16]byte{0xab}},
	} {
		if address, ok := locator.UDP(); ok || locator.String() != want {
			t.Errorf("%s has the address %v and prints as %v", want, address, locator)
		}
	}
}

func TestTCPLocators(t *testing.T) {
	for text, want := range map[string]rtps.Locator{
		"192.0.2.1:7400":    {Kind: 4, Port: 7400, Address: [16]byte{12: 192, 0, 2, 1}},
		"[2001:db8::1]:443": {Kind: 8, Port: 443, Address: [16]byte{0x20, 0x01, 0x0d, 0xb8, 15: 1}},
	} {
		got := rtps.TCPLocator(netip.MustParseAddrPort(text))
		if _, isUDP := got.UDP(); got != want || isUDP || got.String() != "tcp/"+text {
			t.Errorf("%s became %#v, or %v; want %#v", text, got, got, want)
		}
	}
}
