package protocol

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

func at(address string) rtps.Locator { return rtps.UDPLocator(netip.MustParseAddrPort(address)) }

// requireFull fails for a field that a round trip would not notice the loss of.
func requireFull(t *testing.T, value any, except ...string) {
	t.Helper()
	for field, content := range reflect.ValueOf(value).Fields() {
		if content.IsZero() && !slices.Contains(except, field.Name) {
			t.Errorf("%T.%s is new: add it to the contract and to this test", value, field.Name)
		}
	}
}

func TestEverySettingCrosses(t *testing.T) {
	settings := network.Settings{
		Domain:           7,
		Ports:            rtps.PortMapping{Base: 1, DomainGain: 2, ParticipantGain: 3, MulticastMetaOffset: 4, MulticastDataOffset: 5, UnicastMetaOffset: 6, UnicastDataOffset: 7},
		ParticipantIndex: network.IndexAuto, MaxAutoParticipantIndex: 99, HasPeers: true, NoUnicastSockets: true,
		Interfaces: []network.Interface{
			{Name: "eth0", Address: "10.0.0.0", Autodetermine: true, Optional: true, Priority: new(int32(0)), Multicast: new(false),
				AllowMulticast: network.MulticastSPDPOnly, AllowSSM: true}, {},
		},
		AllowMulticast:       network.MulticastDataOnly,
		SPDPMulticastAddress: netip.MustParseAddr("239.0.0.1"), DefaultMulticastAddress: netip.MustParseAddr("239.0.0.2"),
		MulticastTimeToLive: 32, EnableMulticastLoopback: true,
		ReceiveBuffer: network.BufferSize{Min: 1, Max: 2}, SendBuffer: network.BufferSize{Min: 3, Max: 4},
		Params:   map[string]string{"a": "b"},
		Protocol: network.TCP6, AssumeMulticastCapable: []string{"tun*"}, DontRoute: true, AllowSSM: true,
		ExternalNetworkAddress: "192.0.2.1", ExternalNetworkBits: 24,
		MulticastRecv: network.MulticastRecv{On: network.RecvListed, Addresses: []string{"10.0.0.1"}},
		TCP:           network.TCP{Listen: true, Port: 7, NoDelay: true, ReadTimeout: 1, WriteTimeout: 2, AlwaysUsePeeraddrForUnicast: true},
		Former:        network.Former{Meta: []rtps.Locator{at("10.0.0.1:1")}, Data: []rtps.Locator{at("10.0.0.1:2")}},
	}
	requireFull(t, settings, "Logger", "SSL")
	requireFull(t, settings.TCP)
	requireFull(t, settings.Interfaces[0])
	if got := EncodeSettings(settings); got.AllowMulticast != pluginv1.MulticastUse_MULTICAST_USE_DATA_ONLY ||
		got.Protocol != pluginv1.Protocol_PROTOCOL_TCP6 || got.MulticastRecv != pluginv1.MulticastRecv_MULTICAST_RECV_LISTED {
		t.Errorf("the enumerations are numbered differently in %s", got)
	}
	for _, want := range []network.Settings{settings, {}} {
		if got, err := DecodeSettings(EncodeSettings(want)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
}

func TestSSLNeverCrosses(t *testing.T) {
	secret := network.Settings{SSL: network.SSL{Enable: true, KeystoreFile: "keys.pem", KeyPassphrase: "sesame"}}
	if got := EncodeSettings(secret); !proto.Equal(got, EncodeSettings(network.Settings{})) {
		t.Errorf("got %s", got)
	}
}

func TestValuesFromTheFutureAreRefused(t *testing.T) {
	for _, message := range []*pluginv1.TransportSettings{
		{Protocol: 256}, {AllowMulticast: 9}, {MulticastRecv: 9}, {Interfaces: []*pluginv1.NetworkInterface{{AllowMulticast: 9}}},
	} {
		if _, err := DecodeSettings(message); err == nil || !strings.Contains(err.Error(), "newer than this plugin") {
			t.Errorf("%s gave %v", message, err)
		}
	}
}

func TestOnlyAnnouncementsGoViaANetwork(t *testing.T) {
	group, host := at("[ff02::1]:7400"), at("[fd00::1]:7400")
	via := func(l rtps.Locator, network int) []rtps.Locator { return []rtps.Locator{transports.Via(l, network)} }
	for name, c := range map[string]struct {
		announce, multicast []rtps.Locator
		valid               bool
	}{
		"the last network": {announce: via(group, 1), valid: true},
		"no such network":  {announce: via(group, 2)},
		"a host":           {announce: via(host, 0)},
		"no port":          {announce: via(at("[ff02::1]:0"), 0)},
		"advertised":       {multicast: via(group, 0)},
	} {
		link := transports.Link{
			Kind: rtps.LocatorUDPv6, MaxDatagram: 1452, Announce: c.announce, Meta: transports.Locators{Multicast: c.multicast},
			Networks:   []netip.Prefix{netip.MustParsePrefix("fd00::/64"), netip.MustParsePrefix("fe80::/64")},
			Interfaces: []transports.Interface{{Name: "eth0", Element: 0}, {Name: "eth1", Element: -1}},
		}
		if got, err := DecodeLink(EncodeLink(link), 1); (err == nil) != c.valid || c.valid && !reflect.DeepEqual(got, link) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestLinks(t *testing.T) {
	one := func(address string) []rtps.Locator { return []rtps.Locator{at(address)} }
	link := transports.Link{
		Kind:     rtps.LocatorUDPv4,
		Meta:     transports.Locators{Unicast: one("10.0.0.1:1"), Multicast: one("239.0.0.1:2")},
		Data:     transports.Locators{Unicast: one("10.0.0.1:3"), Multicast: one("239.0.0.1:4")},
		Announce: one("239.0.0.2:5"), Networks: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")},
		MaxDatagram: 1472, ReceiveBuffer: 4096,
		Interfaces: []transports.Interface{{Name: "eth0", Element: 1}}, SourceSpecific: true, Down: true,
	}
	requireFull(t, link)
	if got, err := DecodeLink(EncodeLink(link), 2); err != nil || !reflect.DeepEqual(got, link) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, link)
	}

	for problem, spoil := range map[string]func(*pluginv1.Link){
		"must be above 0":              func(l *pluginv1.Link) { l.Reset() },
		"largest datagram is 10 bytes": func(l *pluginv1.Link) { l.MaxDatagram = 10 },
		"announce: an address has 4":   func(l *pluginv1.Link) { l.Announce[0].Address = []byte{1, 2, 3, 4} },
		"not of the link's kind":       func(l *pluginv1.Link) { l.Data.Unicast[0].Kind = 9 },
		"70000 is not a UDP port":      func(l *pluginv1.Link) { l.Meta.Multicast[0].Port = 70000 },
		"meta.unicast: 65 locators":    func(l *pluginv1.Link) { l.Meta.Unicast = slices.Repeat(l.Meta.Unicast, 65) },
		"do not match 2 networks":      func(l *pluginv1.Link) { l.Networks = slices.Repeat(l.Networks, 2) },
		"do not match 2 unicast":       func(l *pluginv1.Link) { l.Data.Unicast = slices.Repeat(l.Data.Unicast, 2) },
		"names element 2":              func(l *pluginv1.Link) { *l.Interfaces[0].Element = 2 },
		"limit of 1024 bytes":          func(l *pluginv1.Link) { l.Interfaces[0].Name = strings.Repeat("x", 1025) },
		"65 networks":                  func(l *pluginv1.Link) { l.Networks = slices.Repeat(l.Networks, 65) },
		`network "lan" is not`:         func(l *pluginv1.Link) { l.Networks[0] = "lan" },
	} {
		message := EncodeLink(link)
		spoil(message)
		if _, err := DecodeLink(message, 2); err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("got %v, want %q", err, problem)
		}
	}
}

func marshal(t testing.TB, datagrams ...transports.Datagram) []byte {
	batch := new(pluginv1.Batch)
	for i := range datagrams {
		appendDatagram(batch, &datagrams[i])
	}
	message, err := proto.Marshal(batch)
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func TestBatchesCrossWithFieldsFromTheFuture(t *testing.T) {
	want := []transports.Datagram{{Peer: at("10.0.0.1:7410"), Data: []byte("one"), Multicast: true, TrafficClass: 0xb8}, {Data: []byte("second")}}
	requireFull(t, want[0])
	in := Inbox{message: append(marshal(t, want...), 15<<3, 1)}
	if err := in.parse(); err != nil || !reflect.DeepEqual(in.datagrams, want) {
		t.Errorf("got %+v, %v", in.datagrams, err)
	}
}

func TestMalformedBatches(t *testing.T) {
	ten := new(pluginv1.Batch)
	appendDatagram(ten, &transports.Datagram{Data: make([]byte, 10)})
	for problem, sizes := range map[string]struct {
		headers  []byte
		payloads int
	}{
		"not a multiple":        {ten.Headers[1:], 10},
		"claims 10 bytes":       {ten.Headers, 9},
		"belong to no datagram": {ten.Headers, 11},
		"4097 datagrams":        {make([]byte, 4097*headerSize), 0},
		"524289 bytes exceed":   {ten.Headers, maxBatchBytes + 1},
	} {
		if _, err := unpack(nil, sizes.headers, make([]byte, sizes.payloads)); err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("got %v, want %q", err, problem)
		}
	}
}

// What an Inbox accepts, generated code must read alike.
func FuzzInbox(f *testing.F) {
	f.Add(marshal(f, transports.Datagram{Data: []byte("one")}, transports.Datagram{Data: []byte("two")}))
	f.Add([]byte{0x0a, 0xff, 0xff, 0xff, 0xff, 0x0f})
	f.Fuzz(func(t *testing.T, message []byte) {
		in, want := Inbox{message: message}, new(pluginv1.Batch)
		if in.parse() != nil || proto.Unmarshal(message, want) != nil {
			return
		}
		var payloads []byte
		for _, datagram := range in.datagrams {
			payloads = append(payloads, datagram.Data...)
		}
		if len(in.datagrams)*headerSize != len(want.Headers) || !bytes.Equal(payloads, want.Payloads) {
			t.Errorf("got %v, want %v", in.datagrams, want)
		}
	})
}

func TestOutboxGathersWaitsOnceAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		outbox, sent := NewOutbox(time.Second), make(chan int)
		go func() {
			defer close(sent)
			_ = outbox.Drain(func(batch *pluginv1.Batch) error {
				sent <- len(batch.Headers) / headerSize
				return nil
			})
		}()
		put := func(size int, wantErr error, wantWait time.Duration) {
			t.Helper()
			start := time.Now()
			err := outbox.Put([]transports.Datagram{{Data: make([]byte, size)}})
			if waited := time.Since(start); !errors.Is(err, wantErr) || waited != wantWait {
				t.Fatalf("Put returned %v after %v, want %v after %v", err, waited, wantErr, wantWait)
			}
			synctest.Wait()
		}
		const half = maxBatchBytes / 2
		put(1, nil, 0) // the stream is now busy with it
		put(half, nil, 0)
		put(half, nil, 0)
		put(1, ErrStalled, time.Second)
		put(1, ErrStalled, 0)

		batches := []int{<-sent}
		synctest.Wait()
		put(maxBatchBytes, nil, 0)
		time.AfterFunc(time.Millisecond, func() { batches = append(batches, <-sent) })
		put(1, nil, time.Millisecond)

		outbox.Close()
		put(1, net.ErrClosed, 0)
		for n := range sent {
			batches = append(batches, n)
		}
		if want := []int{1, 2, 1, 1}; !slices.Equal(batches, want) {
			t.Errorf("the batches held %v datagrams, want %v", batches, want)
		}
	})
}
