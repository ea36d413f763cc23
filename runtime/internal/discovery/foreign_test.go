package discovery

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

// A bench is a directory with one participant, among scripted peers.
type bench struct {
	*Directory
	t        *testing.T
	now      time.Time
	sent     []string // "destination: what it was told"
	warnings []string
}

type noHooks struct{}

func (noHooks) Consult(int)                                 {}
func (noHooks) Match(time.Time, rtps.GUID, Counterpart)     {}
func (noHooks) Refuse(rtps.GUID, rtps.GUID, []qos.Conflict) {}
func (noHooks) RosterChanged(rtps.GUID, []rtps.EntityID)    {}
func (noHooks) Unmatch(time.Time, rtps.GUID, rtps.GUID)     {}
func (noHooks) Probe(time.Time, rtps.GUID, rtps.GUID)       {}
func (noHooks) PeerChanged(rtps.Prefix, *Pulse)             {}
func (noHooks) Listed(Catalogue, rtps.GUID, Entry)          {}

var first, stranger = rtps.Prefix{1}, rtps.Prefix{9}

func at(host string) rtps.Locator {
	return rtps.UDPLocator(netip.AddrPortFrom(netip.MustParseAddr(host), 7410))
}

func newBench(t *testing.T, addresses ...string) *bench {
	t.Helper()
	config, err := xmlconfig.Load(xmlconfig.Request{Getenv: func(string) string { return "" }})
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{t: t, now: time.Unix(1000, 0)}
	b.Directory = New(Options{
		Config: config, Sender: outbox.NewSender(b.record, 1472), Hooks: noHooks{}, Random: rand.New(rand.NewPCG(1, 1)),
		Listen: func(_ time.Time, e event.Event) {
			if e, ok := e.(event.Unsupported); ok {
				b.warnings = append(b.warnings, e.What)
			}
		},
	})
	b.moveTo(addresses...)
	b.AddParticipant(b.now, Participant{Prefix: first, Announcer: first})
	return b
}

func (b *bench) moveTo(addresses ...string) {
	link := transports.Link{Kind: rtps.LocatorUDPv4}
	for _, address := range addresses {
		own := netip.MustParseAddr(address)
		link.Meta.Unicast = append(link.Meta.Unicast, at(address))
		link.Networks = append(link.Networks, netip.PrefixFrom(own, 24).Masked())
		link.Announce = append(link.Announce, transports.Through(at("239.255.0.1"), own))
	}
	b.SetLinks(b.now, link)
	b.list()
	b.Tick(b.now)
}

// list does what the built-in strategy would.
func (b *bench) list(peers ...rtps.Locator) {
	var listed []Listed
	for _, l := range slices.Concat(b.link.Announce, peers) {
		listed = append(listed, Listed{l, xmlconfig.Infinite})
	}
	b.SetListedPeers(b.now, listed)
}

func (b *bench) record(batch []transports.Datagram) {
	var parser wire.Parser
	for _, datagram := range batch {
		parser.Reset(datagram.Data)
		m, _ := parser.Next().(*wire.Data)
		told := "goodbye"
		if m.Inline.Status == 0 {
			announced, _ := wire.ParseParticipant(m.Payload, parser.Vendor)
			told = fmt.Sprint(announced.MetaUnicast)
		}
		b.sent = append(b.sent, fmt.Sprintf("%v: %s", datagram.Peer, told))
	}
}

// hear delivers an announcement from a peer that knows the bench.
func (b *bench) hear(vendor rtps.VendorID, host string) {
	b.t.Helper()
	p := wire.Participant{
		Prefix: stranger, Vendor: vendor, IsGyre: vendor == rtps.VendorUnknown, Lease: time.Hour,
		MetaUnicast: []rtps.Locator{at(host)}, DataUnicast: []rtps.Locator{at(host)},
	}
	payload, err := p.Marshal(wire.LittleEndian)
	if err == nil {
		arrival := Arrival{From: at(host), Source: stranger, Vendor: vendor, Addressed: true, Answer: true}
		err = b.HandleAnnouncement(b.now, arrival, &wire.Data{Seq: 1, Payload: payload})
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) expect(what string, got []string, want ...string) {
	b.t.Helper()
	if !slices.Equal(got, want) {
		b.t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func TestEachNetworkIsToldOnlyItsOwnAddress(t *testing.T) {
	b := newBench(t, "10.0.0.1", "10.0.1.1")
	b.sent = nil

	b.list(at("10.0.1.2"), at("10.9.9.9"))

	b.expect("announcements", b.sent,
		"udp/239.255.0.1:7410: [udp/10.0.0.1:7410]",
		"udp/239.255.0.1:7410: [udp/10.0.1.1:7410]",
		"udp/10.0.1.2:7410: [udp/10.0.1.1:7410]",
		"udp/10.9.9.9:7410: [udp/10.0.0.1:7410 udp/10.0.1.1:7410]")
}

func TestAGyrePeerOnTwoNetworksIsReachedByTheBetter(t *testing.T) {
	b := newBench(t, "10.0.0.1", "10.0.1.1")
	b.hear(rtps.VendorUnknown, "10.0.1.2")
	b.hear(rtps.VendorUnknown, "10.0.0.2")

	if got := b.peers[stranger].data.Unicast; got != at("10.0.0.2") {
		t.Errorf("the route is %v", got)
	}
}

func TestOnlyAPeerThatCannotFollowAnAddressIsToldGoodbye(t *testing.T) {
	const goodbye = "udp/10.0.0.2:7410: goodbye"
	for name, c := range map[string]struct {
		vendor    rtps.VendorID
		addresses []string
		want      bool
	}{
		"Cyclone":        {rtps.VendorCyclone, []string{"10.0.0.1", "127.0.0.1", "10.0.0.9"}, true},
		"Gyre":           {rtps.VendorUnknown, []string{"10.0.0.1", "10.0.0.9"}, false},
		"down and up":    {rtps.VendorCyclone, []string{"10.0.0.1", "127.0.0.1", "10.0.0.1"}, false},
		"loopback stays": {rtps.VendorCyclone, []string{"127.0.0.1", "10.0.0.1"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, c.addresses[0])
			b.hear(c.vendor, "10.0.0.2")
			for _, address := range c.addresses[1:] {
				b.moveTo(address)
			}
			if slices.Contains(b.sent, goodbye) != c.want || slices.Contains(b.warnings, noNewAddress) != c.want {
				t.Errorf("sent %q, and warned of %q", b.sent, b.warnings)
			}

			b.hear(c.vendor, "10.0.0.2")
			b.sent = nil
			b.Tick(b.now.Add(time.Second))
			if slices.Contains(b.sent, goodbye) {
				t.Error("the goodbyes go on after the peer has reached the new address")
			}
		})
	}
}

func TestWhatFastDDSCannotDoIsWarnedOfOnce(t *testing.T) {
	b := newBench(t, "10.0.0.1")
	b.Config.Discovery.Tag = "lab"
	for _, vendor := range []rtps.VendorID{rtps.VendorCyclone, rtps.VendorFastDDS, rtps.VendorFastDDS} {
		b.hear(vendor, "10.0.0.2")
	}
	b.expect("with a tag", b.warnings, noTags)

	b = newBench(t, "10.0.0.1")
	b.hear(rtps.VendorFastDDS, "10.0.0.2")
	b.expect("with one participant", b.warnings)
	b.AddParticipant(b.now, Participant{Prefix: rtps.Prefix{2}, Announcer: first})
	b.AddParticipant(b.now, Participant{Prefix: rtps.Prefix{3}, Announcer: first})
	b.expect("with dependants", b.warnings, noDependants)
}

func TestRedundantNetworkingTellsAndUsesEveryNetwork(t *testing.T) {
	b := newBench(t, "10.0.0.1", "10.0.1.1")
	b.Config.General.RedundantNetworking = true
	b.hear(rtps.VendorUnknown, "10.0.1.2")
	b.hear(rtps.VendorUnknown, "10.0.0.2")
	if got := b.peers[stranger].data; got.Unicast != at("10.0.0.2") || got.Spares != [3]rtps.Locator{at("10.0.1.2")} {
		t.Errorf("the route is %v, and %v", got.Unicast, got.Spares)
	}

	b.sent = nil
	b.SetUserData(b.now, b.locals[0].Prefix, []byte("news"))
	const both = ":7410: [udp/10.0.0.1:7410 udp/10.0.1.1:7410]"
	b.expect("announcements", b.sent, "udp/239.255.0.1"+both, "udp/239.255.0.1"+both, "udp/10.0.0.2"+both, "udp/10.0.1.2"+both)
}

func TestAssumeRtiHasPmdEndpoints(t *testing.T) {
	for _, c := range []struct {
		vendor       rtps.VendorID
		assume, want bool
	}{{rtps.VendorRTI, true, true}, {rtps.VendorRTI, false, false}, {rtps.VendorCyclone, true, false}} {
		b := newBench(t, "10.0.0.1")
		b.Config.Compatibility.AssumeRtiHasPmdEndpoints = c.assume
		b.hear(c.vendor, "10.0.0.2")
		if got := b.peers[stranger].Builtins == wire.HasLivelinessWriter|wire.HasLivelinessReader; got != c.want {
			t.Errorf("%+v: the liveliness endpoints are assumed: %t", c, got)
		}
	}
}

func TestAlwaysUsePeeraddrForUnicast(t *testing.T) {
	b := newBench(t, "10.0.0.1")
	b.Config.Transport.Protocol = network.TCP4
	b.hear(rtps.VendorCyclone, "10.0.0.2")
	p := b.peers[stranger]
	for port, want := range map[uint32]bool{50001: false, 50002: true, 50003: true} {
		connection := at("10.0.0.2")
		connection.Port = port
		b.Config.Transport.TCP.AlwaysUsePeeraddrForUnicast = want
		b.noteArrival(b.now, p, Arrival{From: connection})
		if b.reroute(b.now, p); p.data.Unicast == connection != want {
			t.Errorf("with the option %t, a peer that came from %v is sent to at %v", want, connection, p.data.Unicast)
		}
	}
}

func TestAnExternalAddressIsToldOnItsInterfacesNetwork(t *testing.T) {
	b := newBench(t, "127.0.0.1", "10.0.0.1")
	link := b.link
	link.Meta.Unicast, link.Interfaces = []rtps.Locator{at("127.0.0.1"), at("192.0.2.1")}, make([]transports.Interface, 2)
	b.sent = nil
	b.SetLinks(b.now, link)
	b.expect("announcements", b.sent, "udp/239.255.0.1:7410: [udp/127.0.0.1:7410]", "udp/239.255.0.1:7410: [udp/192.0.2.1:7410]")
}
