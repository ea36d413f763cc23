package tcp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// eachStream runs a test with and without TLS.
func eachStream(t *testing.T, test func(t *testing.T, stream option)) {
	t.Run("plain", func(t *testing.T) { test(t, func(*network.Settings, *limits) {}) })
	t.Run("tls", func(t *testing.T) { test(t, secured(t, selfSigned("both"), network.SSL{})) })
}

func TestMessagesOfEverySizeGoBothWays(t *testing.T) {
	eachStream(t, func(t *testing.T, stream option) {
		client, server := open(t, stream), open(t, stream, listening)
		var messages [][]byte
		for id, size := range []int{headerSize, 21, 1400, minInbox, 16 << 10, client.opened.MaxDatagram, 24, maxMessage, maxMessage} {
			messages = append(messages, message(id, size))
		}
		client.send(server.locator(), messages...)
		server.send(server.expect(messages...), messages...)
		client.expect(messages...)
	})
}

func TestIPv6(t *testing.T) {
	testbed.Inside(t, func() {
		if peer := exchange(open(t, ipv6), open(t, ipv6, listening)); peer.Kind != rtps.LocatorTCPv6 {
			t.Errorf("the client is %v", peer)
		}
	})
}

func TestLink(t *testing.T) {
	server := open(t, listening)
	want := transports.Link{
		Kind:        rtps.LocatorTCPv4,
		Networks:    []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")},
		Interfaces:  []transports.Interface{{Name: server.home.Loopback.Name}},
		MaxDatagram: 65528, ReceiveBuffer: 4 << 20,
	}
	if got := open(t).opened; !reflect.DeepEqual(got, want) {
		t.Errorf("a client has %+v, want %+v", got, want)
	}
	want.Meta.Unicast = []rtps.Locator{rtps.TCPLocator(addressOf(server.listener.Addr()))}
	want.Data = want.Meta
	if !reflect.DeepEqual(server.opened, want) {
		t.Errorf("a listener has %+v, want %+v", server.opened, want)
	}
}

func TestOpenExplainsARefusal(t *testing.T) {
	taken := uint16(open(t, listening).locator().Port)
	for want, o := range map[string]option{
		"TCP/Port of its own": func(s *network.Settings, _ *limits) { s.TCP = network.TCP{Listen: true, Port: taken} },
		"General/Transport":   func(s *network.Settings, _ *limits) { s.Protocol = network.UDP4 },
		`Param "speed"`:       func(s *network.Settings, _ *limits) { s.Params = map[string]string{"speed": "1"} },
		`name="absent"`:       func(s *network.Settings, _ *limits) { s.Interfaces = []network.Interface{{Name: "absent"}} },
	} {
		_, err := tryOpen(t, o)
		wantError(t, err, want)
	}
}

func TestAFaultyDatagramDoesNotStopTheBatch(t *testing.T) {
	testbed.Inside(t, func() {
		client, server := open(t), open(t, listening)
		good := transports.Datagram{Peer: server.locator(), Data: message(1, 50)}
		for _, c := range []struct {
			peer rtps.Locator
			size int
			want error
		}{
			{rtps.UDPLocator(netip.MustParseAddrPort("127.0.0.1:7400")), 50, errNotTCP},
			{at("[::1]:7400"), 50, errNotTCP},
			{at("0.0.0.0:7400"), 50, errNotTCP},
			{at("239.255.0.1:7400"), 50, errNotTCP},
			{at("127.0.0.1:0"), 50, errNotTCP},
			{at("10.77.0.2:7400"), 50, errPinned},
			{good.Peer, headerSize - 1, errMessageSize},
			{good.Peer, maxMessage + 1, errMessageSize},
		} {
			if err := client.Send([]transports.Datagram{{Peer: c.peer, Data: message(2, c.size)}, good}); !errors.Is(err, c.want) {
				t.Errorf("%d bytes to %v: got %v, want %v", c.size, c.peer, err, c.want)
			}
			server.expect(good.Data)
		}
	})
}

func at(address string) rtps.Locator { return rtps.TCPLocator(netip.MustParseAddrPort(address)) }

func TestCloseDeliversWhatIsQueued(t *testing.T) {
	eachStream(t, func(t *testing.T, stream option) {
		patient := func(s *network.Settings, l *limits) { s.SendBuffer.Max, l.linger = 64<<10, time.Hour }
		client, server := open(t, stream, patient), open(t, stream, listening)
		var messages [][]byte
		for id := range 50 {
			messages = append(messages, message(id, maxMessage))
		}
		client.send(server.locator(), messages...)
		client.Close()
		server.expect(messages...)
	})
}

func TestCloseLetsAPeerAnswerBeforeTheStreamEnds(t *testing.T) {
	server := open(t, listening)
	peer := greet(server)
	began := time.Now()
	go server.Close()
	peer.expectClosed()
	if took := time.Since(began); took < defaultLimits().settle {
		t.Errorf("the stream ended after %v", took)
	}
}

func TestCloseDoesNotWaitForAStuckPeer(t *testing.T) {
	server := open(t, listening)
	congest(server, greet(server).locator())
	closed := make(chan error)
	go func() { closed <- server.Close() }()
	if err := take(t, closed); err != nil {
		t.Error(err)
	}
}

func TestCloseIsSafeAtAnyTime(t *testing.T) {
	unopened := New()
	unopened.Close()
	if _, err := unopened.Open(context.Background(), network.Settings{Protocol: network.TCP4}, nil); err == nil {
		t.Error("a closed transport opens")
	}

	client, server := open(t), open(t, listening)
	exchange(client, server)
	var all sync.WaitGroup
	for range 3 {
		all.Go(func() {
			for range 200 {
				if err := client.trySend(server.locator(), message(1, 50)); err != nil && !errors.Is(err, net.ErrClosed) {
					t.Error(err)
				}
			}
		})
		all.Go(func() { client.Close() })
	}
	all.Wait()
	if err := client.trySend(server.locator(), message(1, 50)); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Send after Close: %v", err)
	}
}
