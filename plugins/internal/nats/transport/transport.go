// Package transport carries RTPS through NATS. Each process has a subject of its
// own, and shares one with its domain for announcements.
package transport

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gyredds/gyre/plugins/internal/nats/broker"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const (
	minDatagram = 1024
	maxDatagram = 65000
	maxPrefix   = 128
	maxBatch    = 256

	// receiveBuffer is what each peer is told that it may have on the way, and
	// maxPendingBytes what all together can.
	receiveBuffer      = 2 << 20
	maxPendingBytes    = 16 << 20
	maxPendingMessages = 16384

	// lingering is how long Close tries to get out what was sent, such as goodbyes.
	lingering = 500 * time.Millisecond
)

// A Transport is a [transports.Transport]. Its zero value is ready to open.
type Transport struct {
	broker   broker.Broker
	receiver transports.Receiver
	self     address
	stem     string // of every subject

	carrier atomic.Pointer[carrier] // nil while disconnected
	closed  atomic.Bool
}

// A carrier sends on one connection.
type carrier struct {
	*outbox
	finish chan struct{} // closed to ask for the last flush
	done   chan struct{}
}

// Params implements [transports.Configurable].
func (*Transport) Params() []transports.Param {
	return broker.Params(transports.Param{Name: "Prefix", Help: "what every subject starts with; default gyre"})
}

// Open implements [transports.Transport]. The link is down until it has connected.
func (t *Transport) Open(_ context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	prefix := cmp.Or(settings.Params["Prefix"], "gyre")
	if len(prefix) > maxPrefix || slices.ContainsFunc(strings.Split(prefix, "."), func(w string) bool { return !broker.IsWord(w) }) {
		return transports.Link{}, broker.Faultf("Prefix",
			"%.40q is not words of up to 64 letters, digits, _ and -, joined by dots, and at most %d bytes in all", prefix, maxPrefix)
	}
	t.receiver, t.stem = receiver, fmt.Sprintf("%s.%d.", prefix, settings.Domain)
	if former := settings.Former.Meta; len(former) > 0 && former[0].Kind == rtps.LocatorNATS && former[0].Address != everyone {
		t.self = former[0].Address
	} else {
		rand.Read(t.self[:])
	}
	if err := t.broker.Open(settings, t.carry); err != nil {
		return transports.Link{}, err
	}
	return t.link(maxDatagram, true), nil
}

func (t *Transport) link(maxDatagram int, down bool) transports.Link {
	here := transports.Locators{Unicast: []rtps.Locator{t.self.locator()}}
	return transports.Link{
		Kind: rtps.LocatorNATS, Down: down, Meta: here, Data: here, Announce: []rtps.Locator{everyone.locator()},
		MaxDatagram: maxDatagram, ReceiveBuffer: receiveBuffer,
	}
}

// Send implements [transports.Transport]. While the link is down it drops all.
func (t *Transport) Send(batch []transports.Datagram) error {
	if c := t.carrier.Load(); c != nil {
		return c.put(batch)
	}
	if t.closed.Load() {
		return net.ErrClosed
	}
	return nil
}

// Close implements [transports.Transport].
func (t *Transport) Close() error {
	first := !t.closed.Swap(true)
	if c := t.carrier.Load(); c != nil && first {
		close(c.finish)
		select {
		case <-c.done:
		case <-time.After(lingering):
		}
	}
	t.broker.Close()
	return nil
}

// carry is the session on one connection.
func (t *Transport) carry(ctx context.Context, conn *nats.Conn) error {
	c := &carrier{outbox: newOutbox(t.self, conn.MaxPayload()), finish: make(chan struct{}), done: make(chan struct{})}
	if c.maxDatagram() < minDatagram {
		return fmt.Errorf("its max_payload is %d bytes, and must be at least %d", conn.MaxPayload(), headerSize+lengthSize+minDatagram)
	}
	var receiving sync.WaitGroup
	defer receiving.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	var subscriptions [2]*nats.Subscription
	for i, to := range [...]address{t.self, everyone} {
		var err error
		if subscriptions[i], err = conn.SubscribeSync(t.stem + to.token()); err != nil {
			return err
		}
		if err := subscriptions[i].SetPendingLimits(maxPendingMessages, maxPendingBytes); err != nil {
			return err
		}
	}
	// A server that forbids the subjects has said so by the time that it answers.
	if err := cmp.Or(conn.Flush(), conn.LastError()); err != nil {
		return err
	}

	t.carrier.Store(c)
	t.receiver.LinkChanged(t.link(c.maxDatagram(), false))
	receiving.Go(func() { t.receive(ctx, subscriptions[0], false) })
	receiving.Go(func() { t.receive(ctx, subscriptions[1], true) })
	err := t.publish(ctx, conn, c)
	t.carrier.Store(nil)
	close(c.done)
	if t.closed.Load() {
		<-ctx.Done() // or else the broker would connect again
		return nil
	}
	t.receiver.LinkChanged(t.link(c.maxDatagram(), true))
	return err
}

func (t *Transport) publish(ctx context.Context, conn *nats.Conn, c *carrier) error {
	for last := false; !last; {
		select {
		case <-ctx.Done():
			return nil
		case <-c.filled:
		case <-c.finish:
			last = true
		}
		for _, e := range c.take() {
			if err := conn.Publish(t.stem+e.to.token(), e.message); err != nil {
				return err
			}
		}
	}
	return conn.Flush()
}

func (t *Transport) receive(ctx context.Context, subscription *nats.Subscription, shared bool) {
	batch := make([]transports.Datagram, 0, maxBatch)
	flush := func() {
		if len(batch) > 0 {
			t.receiver.Receive(batch)
			batch = batch[:0]
		}
	}
	for {
		message, err := subscription.NextMsgWithContext(ctx)
		if errors.Is(err, nats.ErrSlowConsumer) {
			continue // some were dropped, which the broker has logged
		}
		if err != nil {
			return
		}
		err = unpack(message.Data, func(from address, datagram []byte) {
			batch = append(batch, transports.Datagram{Peer: from.locator(), Data: datagram, Multicast: shared})
			if len(batch) == maxBatch {
				flush()
			}
		})
		flush()
		if err != nil {
			t.broker.Complain("a message on "+subscription.Subject+" is not Gyre's", err)
		}
	}
}
