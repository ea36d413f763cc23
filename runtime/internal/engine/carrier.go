package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/transports"
)

// A carrier is a transport, and the engine as that sees it.
type carrier struct {
	engine    *Engine
	transport transports.Transport
	kind      rtps.LocatorKind // set before it is sent to

	sent, received volume

	// Guarded by Engine.mu.
	link           transports.Link
	linked, failed bool
}

// AddTransport opens a transport, which ranks after those added so far. The engine
// closes it, even if it fails.
func (e *Engine) AddTransport(ctx context.Context, transport transports.Transport, settings network.Settings) error {
	c := &carrier{engine: e, transport: transport}
	link, err := transport.Open(ctx, settings, c)
	if err == nil && slices.ContainsFunc(e.carriers, func(other *carrier) bool { return other.kind == link.Kind }) {
		err = fmt.Errorf("another transport already has the locator kind %d; list only one of them", link.Kind)
	}
	if err != nil {
		return errors.Join(err, transport.Close())
	}
	e.withDirectory(func(time.Time) {
		if c.kind, e.carriers = link.Kind, append(e.carriers, c); !c.linked { // else the link has changed already
			c.link = link
		}
	})
	return nil
}

// Start makes use of the transports. None can be added after it.
func (e *Engine) Start() error {
	return e.try(func(now time.Time) error {
		e.primary = e.carriers[discovery.Primary(e.links())].transport
		e.memberships.joiner, e.directory.CanJoin = e.primary.(transports.GroupJoiner)
		e.started.Store(true)
		e.relink(now)
		return e.directory.CheckPartitions()
	})
}

func (e *Engine) links() []transports.Link {
	links := make([]transports.Link, len(e.carriers))
	for i, c := range e.carriers {
		links[i] = c.link
		links[i].Down = c.link.Down || c.failed
	}
	return links
}

// relink follows a change of any link. Datagrams must fit them all, since a
// sample that is cut for one may be repaired through another.
func (e *Engine) relink(now time.Time) {
	if !e.started.Load() {
		return
	}
	links, limit := e.links(), min(e.config.General.MaxMessageSize.Or(maxDatagram), maxDatagram)
	for _, link := range links {
		limit = min(limit, link.MaxDatagram)
	}
	e.sender.SetLimit(max(limit, minDatagram))
	e.tapping.ends.Store(new(links[discovery.Primary(links)].Data))
	e.directory.SetLinks(now, links...)
	e.relocate(now)
}

func (c *carrier) Receive(batch []transports.Datagram) {
	if e := c.engine; e.started.Load() {
		e.showTap(batch, false)
		e.count(&c.received, batch)
		e.receive(batch, false)
	}
}

func (c *carrier) LinkChanged(link transports.Link) {
	c.engine.withDirectory(func(now time.Time) {
		c.link, c.linked = link, true
		c.engine.relink(now)
	})
}

// Failed breaks the engine once no transport is left.
func (c *carrier) Failed(err error) {
	e := c.engine
	err = fmt.Errorf("the transport has failed: %w", err)
	e.withDirectory(func(now time.Time) {
		c.failed = true
		e.emit(now, event.Dropped{Reason: event.SendFailed, Err: err})
		if e.relink(now); !slices.ContainsFunc(e.carriers, func(c *carrier) bool { return !c.failed }) {
			e.markDown(err)
		}
	})
}

// dispatch gives each run of datagrams to the transport of its kind. A transport
// that is alone also gets the others, such as those for listed peers.
func (e *Engine) dispatch(batch []transports.Datagram) {
	for len(batch) > 0 {
		kind, n := batch[0].Peer.Kind, 1
		for n < len(batch) && batch[n].Peer.Kind == kind {
			n++
		}
		for _, c := range e.carriers {
			if kind == 0 || c.kind != kind && len(e.carriers) > 1 {
				continue
			}
			e.showTap(batch[:n], true)
			e.count(&c.sent, batch[:n])
			if err := c.transport.Send(batch[:n]); err != nil {
				e.emit(e.now(), event.Dropped{Reason: event.SendFailed, Peer: batch[0].Peer, Err: err})
			}
		}
		batch = batch[n:]
	}
}
