package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/xmlconfig"
)

// A finder is a discovery strategy, and the engine as that sees it. It has its own
// goroutine, so a slow one holds up nothing else.
type finder struct {
	engine   *Engine
	name     string
	strategy strategy.Strategy
	stale    chan struct{} // holds a token while the strategy has yet to be updated
	running  sync.WaitGroup

	listed []discovery.Listed // guarded by Engine.mu
}

// AddStrategy opens a strategy, after Start. The engine closes it, even if it fails.
func (e *Engine) AddStrategy(ctx context.Context, name string, s strategy.Strategy, settings network.Settings) error {
	f := &finder{engine: e, name: name, strategy: s, stale: make(chan struct{}, 1)}
	e.withDirectory(func(time.Time) { e.finders = append(e.finders, f) })
	if err := s.Open(ctx, settings, f); err != nil {
		return err
	}
	if err := f.update(ctx); err != nil {
		return err
	}
	f.running.Go(f.run)
	return nil
}

func (f *finder) run() {
	for range f.stale {
		if err := f.update(context.Background()); err != nil {
			f.Failed(err)
		}
	}
}

// update also works once the engine is closed, to say that its participants have left.
func (f *finder) update(ctx context.Context) error {
	e := f.engine
	e.mu.Lock()
	local := e.listing
	for prefix, message := range e.directory.Announcements(e.now()) {
		local.Participants = append(local.Participants, strategy.Announcement{Participant: prefix, Message: message})
	}
	for _, c := range e.carriers {
		local.Suggested = append(local.Suggested, c.link.Announce...)
	}
	e.mu.Unlock()
	return f.strategy.Update(ctx, local)
}

// SetPeers tells the strategies of Discovery/Peers.
func (e *Engine) SetPeers(options *xmlconfig.Discovery) error {
	var listing strategy.Local
	for _, p := range options.Peers {
		peer := strategy.Peer{Host: p.Host, Port: p.Port}
		if p.PruneDelay.IsSet {
			peer.PruneDelay = max(p.PruneDelay.Value, time.Nanosecond) // 0 would be for ever
		}
		listing.Peers = append(listing.Peers, peer)
	}
	if options.AddLocalhost.IsSet {
		listing.AddLocalhost = new(options.AddLocalhost.Value)
	}
	return e.try(func(time.Time) error {
		e.listing = listing
		e.updateFinders()
		return nil
	})
}

// updateFinders is called under Engine.mu.
func (e *Engine) updateFinders() {
	e.published = e.directory.Version()
	for _, f := range e.finders {
		putToken(f.stale)
	}
}

func (f *finder) Addresses(addresses []strategy.Address) {
	listed := make([]discovery.Listed, len(addresses))
	for i, a := range addresses {
		listed[i] = discovery.Listed{Locator: a.Locator, PruneDelay: cmp.Or(a.PruneDelay, xmlconfig.Infinite)}
	}
	e := f.engine
	e.withDirectory(func(now time.Time) {
		if slices.Equal(f.listed, listed) {
			return
		}
		f.listed = listed
		var all []discovery.Listed
		for _, each := range e.finders {
			all = append(all, each.listed...)
		}
		e.directory.SetListedPeers(now, all)
	})
}

var errNoAnnouncement = errors.New("a discovery strategy has passed on a message that is no announcement")

func (f *finder) Found(announcement strategy.Announcement) {
	var p wire.Parser
	p.Reset(announcement.Message)
	m, _ := p.Next().(*wire.Data)
	e := f.engine
	e.withDirectory(func(now time.Time) {
		err := cmp.Or(p.Err(), errNoAnnouncement)
		if m != nil && m.Writer == wire.AnnouncementWriter {
			err = e.directory.HandleAnnouncement(now, discovery.Arrival{Source: p.Source, Vendor: p.Vendor, Relayed: true}, m)
		}
		if err != nil {
			e.reject(now, event.Dropped{Err: err})
		}
	})
}

func (f *finder) Withdrawn(participant rtps.Prefix) {
	f.engine.withDirectory(func(now time.Time) { f.engine.directory.Forget(now, participant, event.Left) })
}

func (f *finder) Failed(err error) {
	f.engine.emit(f.engine.now(), event.PluginFailed{Plugin: event.Plugin{Kind: event.DiscoveryPlugin, Name: f.name}, Err: err})
}

// Close first lets the strategy take the last update.
func (f *finder) Close() error {
	close(f.stale)
	f.running.Wait()
	return f.strategy.Close()
}
