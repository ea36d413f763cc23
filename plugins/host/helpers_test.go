//go:build unix

package host

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// An inbox is a receiver and a log.
type inbox struct {
	datagrams chan transports.Datagram
	links     chan transports.Link
	failures  chan error
	records   chan string
}

func newInbox() *inbox {
	return &inbox{make(chan transports.Datagram, 1<<15), make(chan transports.Link, 256), make(chan error, 8), make(chan string, 1<<13)}
}

func (in *inbox) Receive(batch []transports.Datagram) {
	for _, datagram := range batch {
		datagram.Data = bytes.Clone(datagram.Data)
		in.datagrams <- datagram
	}
}

func (in *inbox) LinkChanged(link transports.Link) { in.links <- link }
func (in *inbox) Failed(err error)                 { in.failures <- err }

func (in *inbox) Write(record []byte) (int, error) {
	in.records <- string(record)
	return len(record), nil
}

func (in *inbox) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(in, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (in *inbox) awaitRecord(t *testing.T, part string) string {
	t.Helper()
	for {
		if record := await(t, in.records); strings.Contains(record, part) {
			return record
		}
	}
}

func await[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(testbed.Patience):
		t.Fatalf("no %T came", value)
	}
	return value
}

func loopback() network.Settings {
	return network.Settings{
		Domain: 7, Ports: rtps.StandardPortMapping(), ParticipantIndex: network.IndexNone,
		Interfaces: []network.Interface{{Address: "127.0.0.1", Multicast: new(false)}},
	}
}

func open(t *testing.T, plugin Plugin) (*Transport, transports.Link, *inbox) {
	t.Helper()
	transport, in, settings := NewTransport(plugin), newInbox(), loopback()
	settings.Logger = in.logger()
	link, err := transport.Open(t.Context(), settings, in)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = transport.Close() })
	return transport, link, in
}

func say(t *testing.T, transport *Transport, to rtps.Locator, text string) {
	t.Helper()
	if err := transport.Send([]transports.Datagram{{Peer: to, Data: []byte(text)}}); err != nil {
		t.Fatal(err)
	}
}

func wantText(t *testing.T, got any, parts ...string) {
	t.Helper()
	text, _ := got.(string)
	if err, ok := got.(error); ok {
		text = err.Error()
	}
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("got %v\nwant %q in it", got, part)
		}
	}
}

// A witness is an observer. It drops what a test does not take, as it must not block.
type witness struct {
	failures, restarts chan error
	spans              chan sdktrace.ReadOnlySpan
}

func watched(plugin *Plugin) witness {
	w := witness{make(chan error, 64), make(chan error, 64), make(chan sdktrace.ReadOnlySpan, 1<<14)}
	plugin.Observer = Observer{
		Failed:    func(cause error) { offer(w.failures, cause) },
		Restarted: func(_ time.Time, err error) { offer(w.restarts, err) },
		Span:      func(span sdktrace.ReadOnlySpan) { offer(w.spans, span) },
	}
	return w
}

func offer[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

// awaitRecovery waits for a failure with that cause, and for the restart.
func (w witness) awaitRecovery(t *testing.T, cause ...string) {
	t.Helper()
	wantText(t, await(t, w.failures), cause...)
	check(t, await(t, w.restarts))
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (c *child) signal(t *testing.T, signal syscall.Signal) {
	t.Helper()
	check(t, c.process.cmd.Process.Signal(signal))
}

// barrable returns a plugin in a role, and a switch that keeps it from starting.
func barrable(t *testing.T, role string) (plugin Plugin, bar func(on bool)) {
	flag := filepath.Join(t.TempDir(), "barred")
	plugin = script(t, fmt.Sprintf("[ -e '%s' ] && { echo barred >&2; exit 1; }\nexec '%s'", flag, playing(t, role).Command))
	return plugin, func(on bool) {
		if on {
			check(t, os.WriteFile(flag, nil, 0o600))
		} else {
			check(t, os.Remove(flag))
		}
	}
}

// awaitReturn waits for a restart that succeeds.
func (w witness) awaitReturn(t *testing.T) {
	t.Helper()
	for err := await(t, w.restarts); err != nil; err = await(t, w.restarts) {
		t.Log(err)
	}
}
