//go:build unix

package host

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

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
	return &inbox{make(chan transports.Datagram, 1<<15), make(chan transports.Link, 8), make(chan error, 8), make(chan string, 1024)}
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
