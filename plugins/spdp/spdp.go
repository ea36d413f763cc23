// Package spdp is the built-in discovery strategy. It announces where the
// transports suggest, which is usually a multicast group, and to Discovery/Peers.
package spdp

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/plugins/internal/wellknown"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// resolveInterval is how often a name is looked up, and how long that may take.
const resolveInterval = 5 * time.Second

// A Resolver is [net.Resolver.LookupNetIP].
type Resolver func(ctx context.Context, network, host string) ([]netip.Addr, error)

// New returns the strategy. If resolve is nil, the system looks names up.
func New(resolve Resolver) strategy.Strategy {
	if resolve == nil {
		resolve = net.DefaultResolver.LookupNetIP
	}
	return &spdp{resolve: resolve}
}

type spdp struct {
	resolve   Resolver
	following sync.WaitGroup

	mu       sync.Mutex
	settings network.Settings
	listener strategy.Listener // nil unless the strategy is open
	local    strategy.Local
	hosts    map[string]*host
	reported []strategy.Address
}

type host struct {
	addresses []netip.Addr
	forget    context.CancelFunc // stops the look-ups of a name
}

func (s *spdp) Open(_ context.Context, settings network.Settings, listener strategy.Listener) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settings, s.listener = settings, listener
	s.settings.Logger = cmp.Or(settings.Logger, slog.New(slog.DiscardHandler))
	return nil
}

// Update follows each name on its own, so that none holds up the caller or another.
func (s *spdp) Update(_ context.Context, local strategy.Local) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener == nil {
		return net.ErrClosed
	}
	s.local = s.applyLocalhost(local)
	before := s.hosts
	s.hosts = map[string]*host{}
	for _, peer := range s.local.Peers {
		if s.hosts[peer.Host] = cmp.Or(s.hosts[peer.Host], before[peer.Host]); s.hosts[peer.Host] == nil {
			s.hosts[peer.Host] = s.newHost(peer.Host)
		}
	}
	for name, h := range before {
		if s.hosts[name] == nil {
			h.forget()
		}
	}
	s.report()
	return nil
}

// applyLocalhost adds this host, or takes away the ports on it that a transport
// without multicast suggests.
func (s *spdp) applyLocalhost(local strategy.Local) strategy.Local {
	switch {
	case local.AddLocalhost == nil:
	case !*local.AddLocalhost:
		local.Suggested = slices.DeleteFunc(slices.Clone(local.Suggested), func(l rtps.Locator) bool {
			address, isUDP := l.UDP()
			return isUDP && !address.Addr().IsMulticast()
		})
	case s.settings.Protocol.IsIPv6():
		local.Peers = append(slices.Clip(local.Peers), strategy.Peer{Host: "::1"})
	default:
		local.Peers = append(slices.Clip(local.Peers), strategy.Peer{Host: "127.0.0.1"})
	}
	return local
}

func (s *spdp) newHost(name string) *host {
	if address, err := netip.ParseAddr(name); err == nil {
		return &host{addresses: []netip.Addr{address}, forget: func() {}}
	}
	ctx, forget := context.WithCancel(context.Background())
	h := &host{forget: forget}
	s.following.Go(func() { s.follow(ctx, name, h) })
	return h
}

// follow keeps the last addresses while a look-up fails: a name server that is
// away says nothing about the peer.
func (s *spdp) follow(ctx context.Context, name string, h *host) {
	family := "ip4"
	if s.settings.Protocol.IsIPv6() {
		family = "ip6"
	}
	ticker := time.NewTicker(resolveInterval)
	defer ticker.Stop()
	for failing := false; ; {
		lookUp, cancel := context.WithTimeout(ctx, resolveInterval)
		addresses, err := s.resolve(lookUp, family, name)
		cancel()
		if err == nil {
			s.mu.Lock()
			h.addresses = addresses
			s.report()
			s.mu.Unlock()
		} else if !failing && ctx.Err() == nil {
			s.settings.Logger.Warn("a listed peer's name does not resolve; still trying", "name", name, "error", err)
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (s *spdp) report() {
	var all []strategy.Address
	for _, l := range s.local.Suggested {
		all = append(all, strategy.Address{Locator: l})
	}
	for _, peer := range s.local.Peers {
		for _, address := range s.hosts[peer.Host].addresses {
			for _, port := range s.portsAt(address, peer.Port) {
				locator := wellknown.Locator(s.settings.Protocol, netip.AddrPortFrom(address, port))
				all = append(all, strategy.Address{Locator: locator, PruneDelay: peer.PruneDelay})
			}
		}
	}
	if s.listener != nil && !slices.Equal(all, s.reported) {
		s.reported = all
		s.listener.Addresses(all)
	}
}

// portsAt returns the given port, or without one those where a peer may listen.
func (s *spdp) portsAt(address netip.Addr, port uint16) []uint16 {
	if port != 0 {
		return []uint16{port}
	}
	if group, err := s.settings.Ports.Multicast(s.settings.Domain); err == nil && address.IsMulticast() {
		return []uint16{group.Meta}
	}
	return wellknown.Ports(s.settings)
}

func (s *spdp) Close() error {
	s.mu.Lock()
	s.listener = nil
	for _, h := range s.hosts {
		h.forget()
	}
	s.mu.Unlock()
	s.following.Wait()
	return nil
}
