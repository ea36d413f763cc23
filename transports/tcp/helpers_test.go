package tcp

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	goleak.VerifyTestMain(m)
}

// An option changes a node before it opens.
type option func(*network.Settings, *limits)

func listening(s *network.Settings, _ *limits) { s.TCP.Listen = true }

func ipv6(s *network.Settings, _ *limits) {
	s.Protocol, s.Interfaces = network.TCP6, []network.Interface{{Address: "::1"}}
}

// A node is a transport, on loopback unless an option says otherwise, and its receiver.
type node struct {
	*Transport
	t        *testing.T
	opened   transports.Link
	received chan transports.Datagram
	links    chan transports.Link
	logged   logBook
}

func open(t *testing.T, options ...option) *node {
	t.Helper()
	n, err := tryOpen(t, options...)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func tryOpen(t *testing.T, options ...option) (n *node, err error) {
	n = &node{Transport: New(), t: t, received: make(chan transports.Datagram, 4096), links: make(chan transports.Link, 16)}
	settings := network.Settings{
		Protocol:   network.TCP4,
		Interfaces: []network.Interface{{Address: "127.0.0.1"}},
		TCP:        network.TCP{NoDelay: true},
		Logger:     slog.New(slog.NewTextHandler(&n.logged, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	for _, o := range options {
		o(&settings, &n.table.limits)
	}
	t.Cleanup(func() {
		n.Close()
		if left := n.table.queued.Load(); left != 0 {
			t.Errorf("%d bytes are still accounted for", left)
		}
		if t.Failed() {
			t.Log(n.logged.String())
		}
	})
	n.opened, err = n.Open(context.Background(), settings, n)
	return n, err
}

func (n *node) Receive(batch []transports.Datagram) {
	for _, d := range batch {
		n.received <- transports.Datagram{Peer: d.Peer, Data: bytes.Clone(d.Data)}
	}
}

func (n *node) LinkChanged(link transports.Link) { n.links <- link }
func (n *node) Failed(err error)                 { n.t.Errorf("failed: %v", err) }

func (n *node) locator() rtps.Locator { return n.opened.Data.Unicast[0] }

func (n *node) trySend(peer rtps.Locator, messages ...[]byte) error {
	var batch []transports.Datagram
	for _, m := range messages {
		batch = append(batch, transports.Datagram{Peer: peer, Data: m})
	}
	return n.Send(batch)
}

func (n *node) send(peer rtps.Locator, messages ...[]byte) {
	n.t.Helper()
	if err := n.trySend(peer, messages...); err != nil {
		n.t.Fatal(err)
	}
}

// expect returns where the messages came from.
func (n *node) expect(messages ...[]byte) (peer rtps.Locator) {
	n.t.Helper()
	for i, want := range messages {
		got := take(n.t, n.received)
		if !bytes.Equal(got.Data, want) {
			n.t.Fatalf("message %d: got %d bytes %.32x, want %d bytes %.32x", i, len(got.Data), got.Data, len(want), want)
		}
		peer = got.Peer
	}
	return peer
}

// exchange sends a message each way, and returns the client as the server sees it.
func exchange(client, server *node) rtps.Locator {
	client.t.Helper()
	client.send(server.locator(), message(1, 100))
	peer := server.expect(message(1, 100))
	server.send(peer, message(2, 100))
	if from := client.expect(message(2, 100)); from != server.locator() {
		client.t.Fatalf("the answer came from %v, want %v", from, server.locator())
	}
	return peer
}

func (n *node) awaitLog(text string) {
	n.t.Helper()
	eventually(n.t, "a log line with "+text, func() bool { return strings.Contains(n.logged.String(), text) })
}

func (n *node) connection(peer rtps.Locator) *connection {
	remote, _ := peer.AddrPort()
	return n.table.find(remote)
}

func (n *node) awaitGone(peer rtps.Locator) {
	n.t.Helper()
	eventually(n.t, fmt.Sprint("the end of the connection to ", peer), func() bool { return n.connection(peer) == nil })
}

type logBook struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logBook) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(b)
}

func (l *logBook) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func message(id, size int) []byte {
	m := bytes.Repeat([]byte{byte(id)}, size)
	copy(m, "RTPS")
	binary.BigEndian.PutUint32(m[4:], uint32(id))
	return m
}

func take[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(testbed.Patience):
		t.Fatal("nothing arrived")
		panic("unreachable")
	}
}

// eventually polls for what a transport gives no notice of.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(testbed.Patience)
	for tick := time.Tick(time.Millisecond); !holds(); <-tick {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// A bare is a peer that a test drives by hand.
type bare struct {
	net.Conn
	t *testing.T
}

func newBare(t *testing.T, conn net.Conn) bare {
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testbed.Patience))
	return bare{conn, t}
}

func dialBare(server *node) bare {
	address, _ := server.locator().AddrPort()
	return newBare(server.t, must(net.Dial("tcp", address.String())))
}

// greet dials, and waits until the server has taken a first message.
func greet(server *node) bare {
	server.t.Helper()
	b := dialBare(server)
	must(b.Write(appendFrame(nil, message(0, 20))))
	server.expect(message(0, 20))
	return b
}

func listenBare(t *testing.T) (*net.TCPListener, rtps.Locator) {
	listener := must(net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0"))))
	t.Cleanup(func() { listener.Close() })
	_ = listener.SetDeadline(time.Now().Add(testbed.Patience))
	return listener, rtps.TCPLocator(addressOf(listener.Addr()))
}

func (b bare) locator() rtps.Locator { return rtps.TCPLocator(addressOf(b.LocalAddr())) }

func (b bare) expect(m []byte) {
	b.t.Helper()
	want := appendFrame(nil, m)
	got := make([]byte, len(want))
	if _, err := io.ReadFull(b, got); err != nil || !bytes.Equal(got, want) {
		b.t.Fatalf("read %.40x, %v; want %.40x", got, err, want)
	}
}

func (b bare) expectClosed() {
	b.t.Helper()
	if _, err := io.Copy(io.Discard, b); errors.Is(err, os.ErrDeadlineExceeded) {
		b.t.Fatal("the connection stays open")
	}
}
