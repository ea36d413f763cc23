package host

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// A Transport is a [transports.Transport], a [transports.PortOpener] and a
// [transports.GroupJoiner] that a plugin serves. Its errors name the plugin.
//
// When the plugin fails, the receiver gets its last link with Down set, and a new
// one after the restart. Its Failed is never called. The new plugin is asked for
// the same addresses, ports and groups, and must have the same kind of locator.
type Transport struct {
	*supervisor
	// current is nil while the plugin is down.
	current atomic.Pointer[carrier]
	link    atomic.Pointer[transports.Link] // the latest

	state  sync.Mutex // held throughout a call that changes these, and their replay
	groups []transports.Group
	ports  map[uint32]bool // true unless the latest launch could not take it again
}

// NewTransport returns a transport whose Open launches the plugin.
func NewTransport(plugin Plugin) *Transport {
	return &Transport{supervisor: newSupervisor(plugin, KindTransport), ports: make(map[uint32]bool)}
}

// Open launches the plugin and opens its transport, within ten seconds. The
// plugin's Params are added to those of the settings.
func (t *Transport) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	err := t.open(ctx, settings.Params, settings.Logger, func(ctx context.Context, c *child) (func() error, error) {
		return t.use(ctx, c, settings, linkKeeper{receiver, &t.link})
	})
	if err != nil {
		return transports.Link{}, err
	}
	return *t.link.Load(), nil
}

func (t *Transport) use(ctx context.Context, child *child, settings network.Settings, receiver linkKeeper) (detach func() error, err error) {
	settings.Params, settings.Logger = t.params, t.log
	former := t.link.Load()
	if former != nil {
		settings.Former = network.Former{Meta: former.Meta.Unicast, Data: former.Data.Unicast}
	}
	c, link, err := openCarrier(ctx, child, settings, t.plugin.NoRings)
	if err != nil {
		return nil, err
	}
	if former != nil && link.Kind != former.Kind {
		err = fmt.Errorf("invalid link: its kind changed from %d to %d", former.Kind, link.Kind)
	} else {
		err = t.replay(ctx, c)
	}
	if err != nil {
		c.outbox.release()
		return nil, err
	}

	if former == nil {
		t.link.Store(&link)
	} else {
		receiver.LinkChanged(link)
	}
	c.start(receiver, child.fail)
	return func() error {
		t.current.Store(nil)
		err := c.close()
		if t.closed.Err() == nil {
			down := *t.link.Load()
			down.Down = true
			receiver.LinkChanged(down)
		}
		return err
	}, nil
}

// A linkKeeper is a receiver that remembers the latest link.
type linkKeeper struct {
	transports.Receiver
	latest *atomic.Pointer[transports.Link]
}

func (k linkKeeper) LinkChanged(link transports.Link) {
	k.latest.Store(&link)
	k.Receiver.LinkChanged(link)
}

// Send queues a batch for the plugin, and so cannot report a destination that
// fails. If the plugin takes nothing for 50 ms, Send drops what does not fit.
// While the plugin is down it drops everything, at once and without an error.
func (t *Transport) Send(batch []transports.Datagram) error {
	err := net.ErrClosed
	if c := t.current.Load(); c != nil {
		err = c.outbox.Put(batch)
	}
	if errors.Is(err, net.ErrClosed) && t.serving.Load() {
		return nil
	}
	return t.named(err)
}

// Close gives the plugin three seconds to send what is queued and to exit, and
// then kills it. The receiver must not call Close, which waits for it.
func (t *Transport) Close() error { return t.close() }
