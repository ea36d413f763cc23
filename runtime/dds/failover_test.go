package dds_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
	"github.com/gyredds/gyre/transports"
)

const radioKind rtps.LocatorKind = 77

// A radio is a transport on a second network, with locators of its own kind.
type radio struct {
	transports.Transport
	transports.Receiver
	link transports.Link
}

func rekind(locators []rtps.Locator) []rtps.Locator {
	for i := range locators {
		locators[i].Kind = radioKind
	}
	return locators
}

func (r *radio) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	r.Receiver = receiver
	link, err := r.Transport.Open(ctx, settings, r)
	r.link = transports.Link{Kind: radioKind, Announce: rekind(link.Announce), MaxDatagram: 1000}
	r.link.Meta.Unicast, r.link.Data.Unicast = rekind(link.Meta.Unicast), rekind(link.Data.Unicast)
	return r.link, err
}

func (r *radio) Send(batch []transports.Datagram) error {
	batch = slices.Clone(batch)
	for i := range batch {
		batch[i].Peer.Kind = rtps.LocatorUDPv4
	}
	return r.Transport.Send(batch)
}

func (r *radio) Receive(batch []transports.Datagram) {
	batch[0].Peer.Kind, batch[0].Multicast = radioKind, false
	r.Receiver.Receive(batch)
}

// A twoWays is a world with a second network.
type twoWays struct {
	*world
	air *world
}

func simulateTwoWays(t *testing.T, scenario func(*testing.T, twoWays)) {
	t.Helper()
	simulate(t, lan, func(t *testing.T, w *world) { scenario(t, twoWays{w, &world{Network: simnet.New(2, lan)}}) })
}

func (w twoWays) station(elements string) (*node, *radio) {
	w.t.Helper()
	r := &radio{Transport: w.air.NewHost().NewTransport()}
	return w.nodeWith(dds.Plugins{Transports: map[string]transports.Transport{"radio": r}}, "<Plugins>"+elements), r
}

const (
	wireFirst  = `<Transport Name="builtin"/><Transport Name="radio"/>`
	radioFirst = `<Transport Name="builtin"/><Transport Name="radio" Priority="1"/>`
	radioAlone = `<Transport Name="radio"/>`
	wireAlone  = `<Transport Name="builtin"/>`
)

// way sends a message, and says which network carried it.
func (w twoWays) way(writer *writer, reader *reader) string {
	w.t.Helper()
	wire, air := w.tap(), w.air.tap()
	write(w.t, writer, 0, 1, 0)
	expect(w.t, reader, 0, 1)
	return strings.Repeat("wire", samplesIn(wire)) + strings.Repeat("air", samplesIn(air))
}

func samplesIn(t *tap) int { return len(seen[wire.Data](t)) }

func TestEachPeerIsReachedByTheBestTransportThatBothHave(t *testing.T) {
	for _, c := range []struct{ writer, reader, want string }{
		{wireFirst, wireFirst, "wire"}, {radioFirst, wireFirst, "air"}, {radioFirst, wireAlone, "wire"},
		{wireFirst, radioAlone, "air"}, {radioAlone, wireFirst, "air"},
	} {
		simulateTwoWays(t, func(t *testing.T, w twoWays) {
			a, _ := w.station(c.writer)
			b, _ := w.station(c.reader)
			writer, reader := a.writer(lossless()...), b.reader(lossless()...)
			pass(time.Second)
			same(t, fmt.Sprint(c), w.way(writer, reader), c.want)
		})
	}
}

func TestAFasterSecondChoiceCausesNoFailover(t *testing.T) {
	simulateTwoWays(t, func(t *testing.T, w twoWays) {
		w.air.SetUsual(simnet.Conditions{Cut: true})
		w.SetUsual(simnet.Conditions{Delay: 20 * ms})
		a, _ := w.station(wireFirst)
		w.station(wireFirst)
		pass(21 * ms)
		w.air.SetUsual(lan)
		pass(time.Second)
		same(t, "moves", len(eventsOf[event.Rerouted](a)), 0)
	})
}

func TestAStreamFailsOverAndBack(t *testing.T) {
	for name, cut := range map[string]func(w twoWays, a, b *node, cut simnet.Conditions){
		"both ways": func(w twoWays, a, b *node, c simnet.Conditions) { w.SetBoth(a.host, b.host, c) },
		"the data":  func(w twoWays, a, b *node, c simnet.Conditions) { w.Set(a.host, b.host, c) },
		"the acks":  func(w twoWays, a, b *node, c simnet.Conditions) { w.Set(b.host, a.host, c) },
	} {
		simulateTwoWays(t, func(t *testing.T, w twoWays) {
			a, _ := w.station(wireFirst)
			b, _ := w.station(wireFirst)
			writer, reader := a.writer(lossless()...), b.reader(lossless()...)
			pass(time.Second)
			go write(t, writer, 0, 2000, 5000)
			expect(t, reader, 0, 500)
			cut(w, a, b, simnet.Conditions{Cut: true})
			start := time.Now()
			expect(t, reader, 500, 2000)
			if took := time.Since(start); took > 1500*ms {
				t.Errorf("cutting %s stopped the stream for %v", name, took)
			}
			pass(time.Minute)
			same(t, "while cut", w.way(writer, reader), "air")
			cut(w, a, b, lan)
			pass(time.Second)
			same(t, "once mended", w.way(writer, reader), "wire")
			events := eventsOf[event.Rerouted](a)
			same(t, "reported as failovers", fmt.Sprint(events[len(events)-2].Failover, events[len(events)-1].Failover), "true false")
			same(t, "peers lost", len(eventsOf[event.PeerLost](a)), 0)
		})
	}
}

func TestATransportThatIsDownOrHasFailedIsLeftAtOnce(t *testing.T) {
	for _, stop := range []func(*radio){
		func(r *radio) { r.link.Down = true; r.LinkChanged(r.link) },
		func(r *radio) { r.Failed(errors.New("no antenna")) },
	} {
		simulateTwoWays(t, func(t *testing.T, w twoWays) {
			a, r := w.station(radioFirst)
			b, _ := w.station(radioFirst)
			writer, reader := a.writer(lossless()...), b.reader(lossless()...)
			pass(time.Second)
			stop(r)
			same(t, "way", w.way(writer, reader), "wire")
		})
	}
}

func TestTwoTransportsOfOneKindAreRefused(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		host := w.NewHost()
		_, err := dds.Open(t.Context(), dds.WithConfig("<Plugins>"+wireFirst), dds.WithLogger(slog.New(slog.DiscardHandler)),
			dds.Simulated(host.NewTransport(), w.resolve, nil, 1),
			dds.WithPlugins(dds.Plugins{Transports: map[string]transports.Transport{"radio": host.NewTransport()}}))
		if err == nil || !strings.Contains(err.Error(), "inline-1:1:37: another transport already has the locator kind 1") {
			t.Errorf("got %v", err)
		}
	})
}
