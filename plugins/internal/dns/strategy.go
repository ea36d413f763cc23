// Package dns is a discovery strategy that finds peers in A, AAAA and SRV records.
package dns

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps/network"
)

// A Strategy implements [strategy.Strategy].
type Strategy struct {
	closing context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	settings network.Settings
	listener strategy.Listener
	places   [][]netip.AddrPort // of each source
	overfull bool
}

// New returns a strategy that has yet to be opened.
func New() *Strategy {
	s := new(Strategy)
	s.closing, s.stop = context.WithCancel(context.Background())
	return s
}

// Open implements [strategy.Strategy]. Each name is followed on its own, so that
// none holds up the caller or another name.
func (s *Strategy) Open(_ context.Context, settings network.Settings, listener strategy.Listener) error {
	options, err := parseOptions(settings.Params)
	if err != nil {
		return err
	}
	settings.Logger = cmp.Or(settings.Logger, slog.Default())

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Err() != nil {
		return net.ErrClosed
	}
	s.settings, s.listener, s.places = settings, listener, make([][]netip.AddrPort, len(options.sources))
	resolver := newResolver(options.server, settings.Protocol.IsIPv6())
	for i, source := range options.sources {
		w := &watcher{source: source, resolver: resolver, log: settings.Logger}
		s.running.Go(func() {
			for s.closing.Err() == nil {
				s.publish(i, w.refresh(s.closing))
				select {
				case <-time.After(options.interval):
				case <-s.closing.Done():
				}
			}
		})
	}
	return nil
}

func (s *Strategy) publish(source int, places []netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if slices.Equal(s.places[source], places) {
		return
	}
	s.places[source] = places
	addresses, complete := expand(slices.Concat(s.places...), s.settings)
	if !complete && !s.overfull {
		s.settings.Logger.Warn("too many addresses, so some are left out; give ports, or lower Discovery/MaxAutoParticipantIndex",
			"limit", strategy.MaxAddresses)
	}
	s.overfull = !complete
	s.listener.Addresses(addresses)
}

// Update implements [strategy.Strategy]. Nothing is registered in DNS.
func (*Strategy) Update(context.Context, strategy.Local) error { return nil }

// Close implements [strategy.Strategy].
func (s *Strategy) Close() error {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.running.Wait()
	return nil
}
