// Package natstest has the servers and the log that tests of the NATS plugins share.
package natstest

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/gyredds/gyre/internal/testbed"
)

// Eventually waits until done holds.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	tick, deadline := time.Tick(10*time.Millisecond), time.After(2*testbed.Patience)
	for !done() {
		select {
		case <-tick:
		case <-deadline:
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Listen returns a loopback socket that accepts connections and never answers.
func Listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

// FreeAddress returns a loopback address for a server that is yet to start.
func FreeAddress(t testing.TB) netip.AddrPort {
	t.Helper()
	listener := Listen(t)
	defer listener.Close()
	return netip.MustParseAddrPort(listener.Addr().String())
}

// Serve runs a server for the length of the test, by default on loopback.
func Serve(t testing.TB, options *server.Options) *server.Server {
	t.Helper()
	if options.Host == "" {
		options.Host = "127.0.0.1"
	}
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	options.NoSigs = true
	s, err := server.NewServer(options)
	Must(t, err)
	s.Start()
	t.Cleanup(func() { Stop(s) })
	if !s.ReadyForConnections(testbed.Patience) {
		t.Fatal("the server did not start")
	}
	return s
}

// Stop returns once the server has ended.
func Stop(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}

// Connect returns a plain client.
func Connect(t testing.TB, url string) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(url, nats.Timeout(testbed.Patience))
	Must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// A Log keeps what a plugin logs, and shows it if the test fails.
type Log struct {
	*slog.Logger
	t testing.TB

	mu   sync.Mutex
	text strings.Builder
}

// NewLog returns an empty log.
func NewLog(t testing.TB) *Log {
	l := &Log{t: t}
	l.Logger = slog.New(slog.NewTextHandler(l, &slog.HandlerOptions{Level: slog.LevelDebug}))
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(l)
		}
	})
	return l
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Has reports whether text has been logged.
func (l *Log) Has(text string) bool { return strings.Contains(l.String(), text) }

// Await waits until text has been logged.
func (l *Log) Await(text string) {
	l.t.Helper()
	Eventually(l.t, "the log has "+text, func() bool { return l.Has(text) })
}
