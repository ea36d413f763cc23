package plugintest

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/udp"
)

func TestUDPKeepsTheContract(t *testing.T) {
	Transport(func() transports.Transport { return udp.New() }, Options{}).Test(t)
}

func TestFlawedTransportsAreCaught(t *testing.T) {
	const unicast, sizes, closes = "delivers by unicast", "delivers every size up to MaxDatagram", "closes under traffic"
	prove(t, fakeTransports, []flaw{
		{"has no MaxDatagram", "opens and closes", "the largest datagram is 0 bytes"},
		{"has no port", "opens and closes", "has the Port 0"},
		{"changes its kind", "opens and closes", "keep to one"},
		{"gives up", "opens and closes", "the transport gave up: no medium"},
		{"stops with the context of Open", unicast, "once the context of Open has ended"},
		{"has one address for all", unicast, "locators of its own"},
		{"names a foreign source", unicast, "not of the link's kind"},
		{"keeps buffers", unicast, "copy what Send keeps"},
		{"changes the batch", unicast, "Send changed its batch"},
		{"receives within Send", unicast, "Receive was called from within Send"},
		{"announces to nobody", "delivers announcements", "nothing sent to Link.Announce"},
		{"cuts datagrams", sizes, "1000 bytes arrived that are none"},
		{"drops the largest", sizes, "datagrams of [1400] bytes never arrived"},
		{"shares a buffer", "sends from many goroutines", "none of the datagrams sent"},
		{"locks around Receive", "sends from within Receive", "call Receive without a lock"},
		{"stops at an error", "goes on past a bad destination", "send the rest of the batch"},
		{"waits for room", "waits for no stuck or dead peer", "Send to a peer that reads nothing did not return"},
		{"redials in Send", "waits for no stuck or dead peer", "Send to a peer that has gone did not return"},
		{"opens deaf ports", "receives on further ports", "the port that OpenPort returns"},
		{"does not wait in Close", closes, "Close returned while a call"},
		{"calls after Close", closes, "LinkChanged was called after Close"},
		{"keeps its address", "works after a restart", "release everything in Close"},
	})
}

func fakeTransports(t *testing.T, flaw string) Suite {
	m := new(medium)
	return Transport(func() transports.Transport {
		f := &fakeTransport{fake: fake{flaw: flaw, test: t.Context()}, medium: m, inbox: make(chan []byte, 64), lock: make(chan bool, 1)}
		f.running, f.stop = context.WithCancel(t.Context())
		return f
	}, fakeOptions)
}

const (
	fakeKind     = 77
	everyonePort = 1 << 20
)

type medium struct {
	ports    sync.Map // of *fakeTransport
	lastPort atomic.Uint32
	sent     atomic.Uint32
}

// A fakeTransport loses a seventh of its datagrams, which is no flaw.
type fakeTransport struct {
	fake
	*medium
	receiver  transports.Receiver
	link      transports.Link
	inbox     chan []byte
	running   context.Context
	stop      context.CancelFunc
	receiving sync.WaitGroup

	lock   chan bool // unlike a mutex, it lets fake time pass
	shared atomic.Pointer[[]byte]
}

func (f *fakeTransport) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	port, _ := f.OpenPort(ctx)
	here := transports.Locators{Unicast: []rtps.Locator{{Kind: fakeKind, Port: port}}}
	f.receiver = receiver
	f.link = transports.Link{Kind: fakeKind, Meta: here, Data: here, Announce: []rtps.Locator{{Kind: fakeKind, Port: everyonePort}}, MaxDatagram: 1400}
	switch f.flaw {
	case "has no MaxDatagram":
		f.link.MaxDatagram = 0
	case "has no port":
		here.Unicast[0].Port = 0
	case "changes its kind":
		receiver.LinkChanged(transports.Link{Kind: fakeKind + 1, MaxDatagram: 1400})
	case "gives up":
		receiver.Failed(errors.New("no medium"))
	case "stops with the context of Open":
		f.running = ctx
	case "has one address for all":
		here.Unicast[0].Port = everyonePort
	case "announces to nobody":
		f.link.Announce[0].Port++
	case "keeps its address":
		if len(settings.Former.Data) > 0 {
			return f.link, errors.New("in use")
		}
	}
	f.receiving.Go(f.receive)
	return f.link, f.open(settings.Params)
}

func (f *fakeTransport) OpenPort(context.Context) (uint32, error) {
	port := f.lastPort.Add(1)
	if !f.opened || f.flaw != "opens deaf ports" {
		f.ports.Store(port, f)
	}
	return port, nil
}

func (f *fakeTransport) ClosePort(port uint32) error {
	f.ports.Delete(port)
	return nil
}

func (f *fakeTransport) receive() {
	for {
		select {
		case <-f.running.Done():
			return
		case data := <-f.inbox:
			datagram := transports.Datagram{Data: data}
			if f.flaw == "names a foreign source" {
				datagram.Peer.Kind = rtps.LocatorUDPv4
			}
			f.locked(func() { f.receiver.Receive([]transports.Datagram{datagram}) })
		}
	}
}

func (f *fakeTransport) locked(do func()) {
	if f.flaw != "locks around Receive" {
		do()
		return
	}
	select {
	case f.lock <- true:
		do()
		<-f.lock
	case <-f.test.Done():
	}
}

func (f *fakeTransport) Send(batch []transports.Datagram) (err error) {
	f.locked(func() {})
	for _, datagram := range batch {
		reached := false
		for port, to := range f.ports.Range {
			if to := to.(*fakeTransport); to.running.Err() == nil && (port == datagram.Peer.Port || datagram.Peer.Port == everyonePort) {
				f.sendTo(to, datagram.Data)
				reached = true
			}
		}
		if !reached {
			f.hangIf("redials in Send")
			if err = errors.New("nobody there"); f.flaw == "stops at an error" {
				break
			}
		}
	}
	if f.flaw == "changes the batch" {
		clear(batch[0].Data)
	}
	return err
}

func (f *fakeTransport) sendTo(to *fakeTransport, lent []byte) {
	data := bytes.Clone(lent)
	switch f.flaw {
	case "keeps buffers":
		earlier := f.shared.Swap(&lent)
		if earlier == nil {
			return
		}
		data = *earlier
	case "shares a buffer":
		f.shared.Store(new(bytes.Clone(lent)))
		time.Sleep(time.Millisecond)
		copy(data, *f.shared.Load())
	case "cuts datagrams":
		data = data[:min(len(data), 1000)]
	case "receives within Send":
		to.receiver.Receive([]transports.Datagram{{Data: data}})
	case "waits for room":
		select {
		case to.inbox <- data:
		case <-to.running.Done():
		}
	}
	if f.sent.Add(1)%7 == 0 || len(data) == 1400 && f.flaw == "drops the largest" {
		return
	}
	select {
	case to.inbox <- data:
	default:
	}
}

func (f *fakeTransport) Close() error {
	f.stop()
	if f.flaw != "does not wait in Close" && f.flaw != "locks around Receive" {
		f.receiving.Wait()
	}
	if f.flaw == "calls after Close" {
		time.AfterFunc(grace/2, func() { f.receiver.LinkChanged(f.link) })
	}
	return nil
}
