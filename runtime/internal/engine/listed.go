package engine

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/xmlconfig"
)

// resolveInterval is how often the names under Discovery/Peers are looked up,
// and how long a look-up may take.
const resolveInterval = 5 * time.Second

// A Resolver looks up the addresses of a host.
type Resolver func(ctx context.Context, host string) ([]netip.Addr, error)

// followPeers announces to the peers that the configuration lists. Each name is
// followed on its own, so that none holds up the start or another name.
func (e *Engine) followPeers(resolve Resolver) {
	peers := e.config.Discovery.Peers
	if e.config.Discovery.AddLocalhost.Value {
		peers = append(slices.Clip(peers), xmlconfig.Peer{Host: "127.0.0.1"})
	}
	locators := make([][]rtps.Locator, len(peers)) // guarded by Engine.mu
	for i, peer := range peers {
		found := func(addresses ...netip.Addr) {
			e.withDirectory(func(now time.Time) {
				locators[i] = e.locatorsOf(addresses, peer.Port)
				e.directory.SetListedPeers(now, slices.Concat(locators...))
			})
		}
		if address, err := netip.ParseAddr(peer.Host); err == nil {
			found(address)
		} else {
			e.resolving.Go(func() { e.followName(resolve, peer.Host, found) })
		}
	}
}

// followName keeps the last addresses while a look-up fails: a name server that
// is away says nothing about the peer.
func (e *Engine) followName(resolve Resolver, name string, found func(...netip.Addr)) {
	ticker := time.NewTicker(resolveInterval)
	defer ticker.Stop()
	for failing := false; ; {
		ctx, cancel := context.WithTimeout(e.broken, resolveInterval)
		addresses, err := resolve(ctx, name)
		cancel()
		if err == nil {
			found(addresses...)
		} else if !failing && e.broken.Err() == nil {
			e.emit(e.now(), event.PeerUnresolved{Name: name, Err: err})
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-e.broken.Done():
			return
		}
	}
}

func (e *Engine) locatorsOf(addresses []netip.Addr, port uint16) []rtps.Locator {
	var locators []rtps.Locator
	for _, address := range addresses {
		for _, port := range e.portsAt(address, port) {
			locators = append(locators, rtps.UDPLocator(netip.AddrPortFrom(address, port)))
		}
	}
	return locators
}

// portsAt returns the given port, or without one those where a peer may listen.
func (e *Engine) portsAt(address netip.Addr, port uint16) (ports []uint16) {
	const maxProbedPorts = 1024
	settings := &e.config.Transport
	switch {
	case port != 0:
		return []uint16{port}
	case address.IsMulticast():
		if group, err := settings.Ports.Multicast(settings.Domain); err == nil {
			return []uint16{group.Meta}
		}
		return nil
	}
	for index := range min(settings.MaxAutoParticipantIndex, maxProbedPorts-1) + 1 {
		if unicast, err := settings.Ports.Unicast(settings.Domain, index); err == nil {
			ports = append(ports, unicast.Meta)
		}
	}
	return ports
}
