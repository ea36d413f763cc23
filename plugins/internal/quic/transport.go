// Package quic is a transport that carries RTPS over QUIC, with mutual TLS.
//
// A locator names a node, not an address. A node is reached over a connection
// that either side has dialled, so only one of them needs to be reachable.
package quic

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	quicgo "github.com/quic-go/quic-go"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// receiveBuffer is what peers are told they may have under way. A stream drops
// nothing, so it only has to fit a sender's queue.
const receiveBuffer = maxQueued / 2

// A Transport implements [transports.Transport].
type Transport struct {
	lookUp func(ctx context.Context, network, host string) ([]netip.Addr, error)
	roster roster
	queued atomic.Int64  // bytes, in all outboxes
	places chan struct{} // has an item for each accepted connection

	// closing ends when Close is called, and lingered when it has waited enough.
	closing, lingered    context.Context
	startClosing, giveUp context.CancelFunc
	running              sync.WaitGroup

	mu       sync.Mutex // for Open and Close
	sockets  []*quicgo.Transport
	self     hello
	keys     *keyring
	log      *logger
	receiver transports.Receiver
}

// New returns a transport that has yet to be opened.
func New() *Transport {
	t := &Transport{
		lookUp: net.DefaultResolver.LookupNetIP,
		roster: roster{nodes: make(map[nodeID][]*connection)}, places: make(chan struct{}, maxAccepted),
	}
	t.closing, t.startClosing = context.WithCancel(context.Background())
	t.lingered, t.giveUp = context.WithCancel(context.Background())
	return t
}

// Open implements [transports.Transport]. It does not wait for any connection.
func (t *Transport) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closing.Err() != nil {
		return transports.Link{}, net.ErrClosed
	}
	t.self, t.receiver = newHello(settings.Former), receiver
	t.log = &logger{Logger: cmp.Or(settings.Logger, slog.Default())}
	if err := t.start(ctx, settings.Params); err != nil {
		t.closeSockets()
		return transports.Link{}, err
	}
	here := transports.Locators{Unicast: []rtps.Locator{t.self.Node.locator()}}
	return transports.Link{
		Kind: rtps.LocatorQUIC, Meta: here, Data: here, Announce: []rtps.Locator{everyone.locator()},
		MaxDatagram: maxDatagram, ReceiveBuffer: receiveBuffer,
	}, nil
}

func (t *Transport) start(ctx context.Context, params map[string]string) error {
	targets, err := parseTargets(params)
	if err != nil {
		return err
	}
	first, err := readCredentials(params)
	if err != nil {
		return err
	}
	t.keys = &keyring{params: params, log: t.log, latest: first, readAt: time.Now()}

	// Dialling has its own socket, as Listen may be bound to one address or IP version.
	var outgoing *quicgo.Transport
	if len(targets) > 0 {
		if outgoing, err = t.bind(ctx, ":0"); err != nil {
			return err
		}
	}
	if address := params[paramListen]; address != "" {
		listener, err := t.listen(ctx, address)
		if err != nil {
			return err
		}
		t.log.Info("listening", "address", listener.Addr())
		t.running.Go(func() { t.accept(listener) })
	}
	for _, target := range targets {
		d := &dialer{Transport: t, socket: outgoing, target: target, serverName: params[paramServerName], outcomes: make(chan outcome)}
		t.running.Go(d.run)
	}
	return nil
}

func (t *Transport) bind(ctx context.Context, address string) (*quicgo.Transport, error) {
	conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", address)
	if err != nil {
		return nil, err
	}
	socket := &quicgo.Transport{Conn: conn}
	t.sockets = append(t.sockets, socket)
	return socket, nil
}

// Send implements [transports.Transport]. It only queues.
func (t *Transport) Send(batch []transports.Datagram) (first error) {
	if t.closing.Err() != nil {
		return net.ErrClosed
	}
	for _, datagram := range batch {
		var err error
		switch {
		case datagram.Peer.Kind != rtps.LocatorQUIC:
			err = fmt.Errorf("%s is not a QUIC locator", datagram.Peer)
		case len(datagram.Data) > maxDatagram:
			err = fmt.Errorf("a datagram of %d bytes exceeds the limit of %d", len(datagram.Data), maxDatagram)
		default:
			err = t.roster.send(datagram.Peer.Address, datagram.Data)
		}
		first = cmp.Or(first, err)
	}
	return first
}

// Close implements [transports.Transport].
func (t *Transport) Close() error {
	t.startClosing()
	t.mu.Lock()
	defer t.mu.Unlock()
	defer time.AfterFunc(lingerTime, t.giveUp).Stop()
	t.running.Wait()
	t.closeSockets()
	return nil
}

func (t *Transport) closeSockets() {
	for _, socket := range t.sockets {
		socket.Close()
		socket.Conn.Close()
	}
	t.sockets = nil
}
