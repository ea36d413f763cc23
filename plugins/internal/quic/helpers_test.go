package quic

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"log/slog"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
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

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const anyPort = "127.0.0.1:0"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type params map[string]string

func (p params) with(name, value string) params {
	p = maps.Clone(p)
	p[name] = value
	return p
}

type authority struct {
	t           testing.TB
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
	file        string
}

func newAuthority(t testing.TB) *authority {
	a := &authority{t: t, key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der := must(x509.CreateCertificate(rand.Reader, template, template, a.key.Public(), a.key))
	a.certificate, a.file = must(x509.ParseCertificate(der)), a.save("CERTIFICATE", der)
	return a
}

func (a *authority) save(kind string, der []byte) (file string) {
	file = filepath.Join(a.t.TempDir(), "file.pem")
	if err := os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600); err != nil {
		a.t.Fatal(err)
	}
	return file
}

// issue returns the files of a node that is called hub.test and 127.0.0.1.
func (a *authority) issue() params { return a.issueUntil(time.Now().Add(time.Hour)) }

func (a *authority) issueUntil(expiry time.Time) params {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{NotAfter: expiry, DNSNames: []string{"hub.test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	return params{
		paramCertificate: a.save("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, a.certificate, key.Public(), a.key))),
		paramKey:         a.save("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key))),
		paramAuthority:   a.file,
	}
}

// A node is a transport, and the runtime that it sees.
type node struct {
	*Transport
	t        testing.TB
	settings network.Settings
	locator  rtps.Locator
	address  string // where it listens

	seen     sync.Mutex
	received map[string]rtps.Locator
	lines    bytes.Buffer
	killed   bool
}

func newNode(t testing.TB, p params) *node {
	n := &node{Transport: New(), t: t, received: make(map[string]rtps.Locator)}
	n.settings = network.Settings{Params: p, Logger: slog.New(slog.NewTextHandler(n, &slog.HandlerOptions{Level: slog.LevelDebug}))}
	t.Cleanup(func() { n.Close() })
	return n
}

func (n *node) open() *node {
	n.t.Helper()
	link, err := n.Open(n.t.Context(), n.settings, n)
	if err != nil {
		n.t.Fatal(err)
	}
	n.locator, n.address = link.Meta.Unicast[0], n.sockets[len(n.sockets)-1].Conn.LocalAddr().String()
	return n
}

func listening(t testing.TB, p params) *node { return newNode(t, p.with(paramListen, anyPort)).open() }

func dialling(t testing.TB, p params, addresses string) *node {
	return newNode(t, p.with(paramConnect, addresses)).open()
}

func connectedPair(t testing.TB) (listener, dialler *node) {
	files := newAuthority(t).issue()
	listener = listening(t, files)
	dialler = dialling(t, files, listener.address)
	exchange(listener, dialler)
	return listener, dialler
}

// kill stops the node without a word to its peers.
func (n *node) kill() {
	n.seen.Lock()
	n.killed = true
	n.seen.Unlock()
	for _, socket := range n.sockets {
		socket.Conn.Close()
	}
	n.Close()
}

// successor opens a node in the place of n: a restarted plugin, or a new runtime.
func (n *node) successor(sameRuntime bool) *node {
	p := params(n.settings.Params)
	if p[paramListen] != "" {
		p = p.with(paramListen, n.address)
	}
	next := newNode(n.t, p)
	if sameRuntime {
		next.settings.Former.Meta = []rtps.Locator{n.locator}
	}
	return next.open()
}

func (n *node) Receive(batch []transports.Datagram) {
	n.seen.Lock()
	defer n.seen.Unlock()
	for _, datagram := range batch {
		n.received[string(datagram.Data)] = datagram.Peer
	}
}

func (n *node) LinkChanged(transports.Link) { n.t.Error("the link changed") }

func (n *node) Failed(err error) {
	n.seen.Lock()
	defer n.seen.Unlock()
	if !n.killed {
		n.t.Errorf("the transport failed: %v", err)
	}
}

func (n *node) Write(line []byte) (int, error) {
	n.seen.Lock()
	defer n.seen.Unlock()
	return n.lines.Write(line)
}

func (n *node) logged() string {
	n.seen.Lock()
	defer n.seen.Unlock()
	return n.lines.String()
}

func (n *node) sourceOf(text string) rtps.Locator {
	n.seen.Lock()
	defer n.seen.Unlock()
	return n.received[text]
}

func (n *node) send(to rtps.Locator, text string) error {
	return n.Send([]transports.Datagram{{Peer: to, Data: []byte(text)}})
}

func (n *node) await(what string, done func() bool) {
	n.t.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > testbed.Patience {
			n.t.Fatalf("waited in vain for %s; the log is\n%s", what, n.logged())
		}
	}
}

func (n *node) awaitLog(text string, times int) {
	n.t.Helper()
	n.await(text, func() bool { return strings.Count(n.logged(), text) >= times })
}

// exchange waits until a datagram has passed in each direction.
func exchange(a, b *node) {
	a.t.Helper()
	text := rand.Text()
	a.await("an exchange", func() bool {
		_, _ = a.send(b.locator, text), b.send(a.locator, text) // a full queue is a loss like any other
		return b.sourceOf(text) == a.locator && a.sourceOf(text) == b.locator
	})
}

func (n *node) awaitMatch(pattern string) {
	n.t.Helper()
	compiled := regexp.MustCompile(pattern)
	n.await(pattern, func() bool { return compiled.MatchString(n.logged()) })
}
