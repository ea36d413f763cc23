package transport

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/internal/nats/natstest"
	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A node is a transport and what it has told the runtime.
type node struct {
	Transport
	t    *testing.T
	log  *natstest.Log
	here rtps.Locator
	link atomic.Pointer[transports.Link]

	mu       sync.Mutex
	received []transports.Datagram
}

func at(url string) network.Settings { return network.Settings{Params: map[string]string{"URL": url}} }

func open(t *testing.T, settings network.Settings) *node {
	t.Helper()
	n := &node{t: t, log: natstest.NewLog(t)}
	settings.Logger = n.log.Logger
	link, err := n.Open(t.Context(), settings, n)
	natstest.Must(t, err)
	t.Cleanup(func() { n.Close() })
	n.link.CompareAndSwap(nil, &link)
	n.here = link.Data.Unicast[0]
	return n
}

func (n *node) LinkChanged(link transports.Link) { n.link.Store(&link) }
func (n *node) Failed(err error)                 { n.t.Error(err) }

func (n *node) Receive(batch []transports.Datagram) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, d := range batch {
		d.Data = bytes.Clone(d.Data)
		n.received = append(n.received, d)
	}
}

func (n *node) up() *node {
	n.t.Helper()
	natstest.Eventually(n.t, "the link is up", func() bool { return !n.link.Load().Down })
	return n
}

func (n *node) send(to rtps.Locator, texts ...string) {
	n.t.Helper()
	var batch []transports.Datagram
	for _, text := range texts {
		batch = append(batch, transports.Datagram{Peer: to, Data: []byte(text)})
	}
	natstest.Must(n.t, n.Send(batch))
}

// expect waits for that many datagrams, and requires them to be these.
func (n *node) expect(from rtps.Locator, multicast bool, texts ...string) {
	n.t.Helper()
	var got []transports.Datagram
	natstest.Eventually(n.t, "the datagrams arrive", func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		got, n.received = append(got, n.received...), nil
		return len(got) >= len(texts)
	})
	if !slices.EqualFunc(got, texts, func(d transports.Datagram, text string) bool {
		return d.Peer == from && d.Multicast == multicast && string(d.Data) == text
	}) {
		n.t.Fatalf("got %.200v, want %.200q from %s", got, texts, from)
	}
}

func TestItKeepsTheContract(t *testing.T) {
	for name, params := range map[string]map[string]string{
		"existing": {"URL": natstest.Serve(t, &server.Options{}).ClientURL()},
		"embedded": {"Listen": natstest.FreeAddress(t).String()},
	} {
		t.Run(name, func(t *testing.T) {
			plugintest.Transport(func() transports.Transport { return new(Transport) }, plugintest.Options{
				Params: params, WrongParams: map[string]string{"Prefix": "a.>", "Timeout": "soon"}, Logger: natstest.NewLog(t).Logger,
			}).Test(t)
		})
	}
}

func TestAPrefixCannotReachBeyondItsSubjects(t *testing.T) {
	for _, prefix := range []string{"*", "a..b", "a.", "a b", "a\r\nPUB", "$SYS", strings.Repeat("a.", 64) + "a"} {
		_, err := new(Transport).Open(t.Context(), network.Settings{Params: map[string]string{"Prefix": prefix}}, nil)
		if err == nil || !strings.HasPrefix(err.Error(), "Param Prefix") {
			t.Errorf("%q: got %v", prefix, err)
		}
	}
}

func TestDomainsAndPrefixesAreApart(t *testing.T) {
	url := natstest.Serve(t, &server.Options{}).ClientURL()
	otherDomain, otherPrefix := at(url), at(url)
	otherDomain.Domain, otherPrefix.Params["Prefix"] = 1, "acme.fleet"
	a := open(t, at(url)).up()
	for _, settings := range []network.Settings{otherDomain, otherPrefix} {
		stranger := open(t, settings).up()
		stranger.send(a.here, "astray")
		stranger.send(everyone.locator(), "among strangers")
		stranger.expect(stranger.here, true, "among strangers")
	}
	b := open(t, at(url)).up()
	b.send(a.here, "to one")
	a.expect(b.here, false, "to one")
	b.send(everyone.locator(), "to all")
	a.expect(b.here, true, "to all")
}

func TestDatagramsShareMessagesWithinMaxPayload(t *testing.T) {
	const maxPayload = 4096
	s := natstest.Serve(t, &server.Options{MaxPayload: maxPayload})
	a, b := open(t, at(s.ClientURL())).up(), open(t, at(s.ClientURL())).up()
	var texts []string
	for i := range 1000 {
		texts = append(texts, fmt.Sprintf("%08d", i))
	}
	texts = append(texts, strings.Repeat("x", a.link.Load().MaxDatagram))
	a.send(b.here, texts...)
	b.expect(a.here, false, texts...)
	if stats, err := s.Varz(nil); err != nil || stats.InMsgs != 4 {
		t.Errorf("they took %d messages, want 4; %v", stats.InMsgs, err)
	}
	if a.Send([]transports.Datagram{{Peer: b.here, Data: make([]byte, a.link.Load().MaxDatagram+1)}}) == nil {
		t.Error("a datagram above MaxDatagram was taken")
	}
}

func TestAnUnfitServerLeavesTheLinkDown(t *testing.T) {
	forbidden := &server.Permissions{Subscribe: &server.SubjectPermission{Deny: []string{"gyre.>"}}}
	for complaint, options := range map[string]*server.Options{
		"max_payload is 512":    {MaxPayload: 512},
		"Permissions Violation": {NoAuthUser: "u", Users: []*server.User{{Username: "u", Permissions: forbidden}}},
	} {
		n := open(t, at(natstest.Serve(t, options).ClientURL()))
		n.log.Await("disconnected")
		if !n.log.Has(complaint) || !n.link.Load().Down {
			t.Errorf("want %q and a link that is down", complaint)
		}
	}
}

func TestTheLinkIsDownWhileTheServerIs(t *testing.T) {
	address := natstest.FreeAddress(t)
	n := open(t, at("nats://"+address.String()))
	for range 2 {
		natstest.Eventually(t, "the link is down", func() bool { return n.link.Load().Down })
		n.send(n.here, "stale")
		s := natstest.Serve(t, &server.Options{Port: int(address.Port())})
		n.up().send(n.here, "fresh")
		n.expect(n.here, false, "fresh")
		natstest.Stop(s)
	}
}

func TestARestartKeepsTheLocatorAndCloseSendsTheLast(t *testing.T) {
	settings := at(natstest.Serve(t, &server.Options{}).ClientURL())
	a, b := open(t, settings).up(), open(t, settings).up()
	a.send(b.here, "goodbye")
	a.Close()
	b.expect(a.here, false, "goodbye")

	settings.Former.Meta = []rtps.Locator{a.here}
	restarted := open(t, settings).up()
	b.send(a.here, "still there?")
	restarted.expect(b.here, false, "still there?")
}

func TestForeignMessagesAreDropped(t *testing.T) {
	url := natstest.Serve(t, &server.Options{}).ClientURL()
	n, conn, from := open(t, at(url)).up(), natstest.Connect(t, url), address{7}
	header := string(appendHeader(nil, from))
	for _, message := range []string{
		"", header[:9], "\x02" + header[1:] + "\x00\x01x", string(appendDatagram(appendHeader(nil, everyone), []byte("x"))),
		header + "\x00", header + "\x00\x00", header + "\x00\x02x", header + "\xff\xff" + strings.Repeat("x", 0xffff),
		header + "\x00\x02ok",
	} {
		natstest.Must(t, conn.Publish("gyre.0.all", []byte(message)))
	}
	n.expect(from.locator(), true, "ok")
	n.log.Await("is not Gyre's")
}

func TestAStuckServerHoldsUpNeitherSendNorClose(t *testing.T) {
	listener := natstest.Listen(t)
	settings := at("nats://" + listener.Addr().String())
	settings.Params["Timeout"] = "1h"
	n := open(t, settings)
	conn, err := listener.Accept()
	natstest.Must(t, err)
	defer conn.Close()
	// It answers the pings of the handshake and of the subscriptions, and then reads no more.
	fmt.Fprint(conn, "INFO {\"max_payload\":1048576}\r\n")
	var heard bytes.Buffer
	for range 2 {
		for heard.Reset(); !strings.HasSuffix(heard.String(), "PING\r\n"); {
			_, err := io.CopyN(&heard, conn, 1)
			natstest.Must(t, err)
		}
		fmt.Fprint(conn, "PONG\r\n")
	}

	n.up()
	text := strings.Repeat("x", maxDatagram)
	for range 8 * maxQueuedBytes / maxDatagram {
		n.send(n.here, text)
	}
	queued := 0
	for _, e := range n.carrier.Load().take() {
		queued += len(e.message) - headerSize
	}
	if queued > maxQueuedBytes {
		t.Errorf("%d bytes were queued", queued)
	}
	n.Close()
}

func FuzzUnpack(f *testing.F) {
	f.Add(appendDatagram(appendDatagram(appendHeader(nil, address{7}), []byte("one")), []byte("two")))
	f.Fuzz(func(t *testing.T, message []byte) {
		var again []byte
		err := unpack(message, func(_ address, datagram []byte) { again = appendDatagram(again, datagram) })
		if err == nil && !bytes.Equal(again, message[headerSize:]) {
			t.Errorf("%x was read as %x", message, again)
		}
	})
}

// The sender keeps at most 1 MiB on the way, as a reliable writer would.
func BenchmarkThroughAServer(b *testing.B) {
	for _, size := range []int{1 << 10, maxDatagram} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			window := credits(make(chan struct{}, 1<<20/size))
			var t Transport
			defer t.Close()
			settings := at(natstest.Serve(b, &server.Options{}).ClientURL())
			settings.Params["Timeout"], settings.Logger = testbed.Patience.String(), natstest.NewLog(b).Logger
			link, err := t.Open(b.Context(), settings, window)
			natstest.Must(b, err)
			natstest.Eventually(b, "it connects", func() bool { return t.carrier.Load() != nil })
			batch := []transports.Datagram{{Peer: link.Data.Unicast[0], Data: make([]byte, size)}}
			b.SetBytes(int64(size))
			for b.Loop() {
				window <- struct{}{}
				natstest.Must(b, t.Send(batch))
			}
		})
	}
}

type credits chan struct{}

func (credits) LinkChanged(transports.Link) {}
func (credits) Failed(error)                {}

func (c credits) Receive(batch []transports.Datagram) {
	for range batch {
		<-c
	}
}
