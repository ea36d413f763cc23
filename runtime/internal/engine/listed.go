package engine

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/xmlconfig"
)

// resolveInterval is how often the names under Discovery/Peers are looked up,
// and how long a look-up may take.
const resolveInterval = 5 * time.Second

// A Resolver looks up the addresses of a host, in the transport's version of IP.
type Resolver func(ctx context.Context, host string) ([]netip.Addr, error)

// listing is Discovery/Peers. It is guarded by Engine.mu.
type listing struct {
	peers        []xmlconfig.Peer
	addLocalhost xmlconfig.Setting[bool]
	hosts        map[string]*listedHost
}

type listedHost struct {
	addresses []netip.Addr
	forget    context.CancelFunc // stops the look-ups of a name
}

// SetPeers announces to the peers that the options list, in place of any earlier
// ones. Each name is followed on its own, so that none holds up the caller or
// another name.
func (e *Engine) SetPeers(options *xmlconfig.Discovery) error {
	protocol := e.config.Transport.Protocol
	if protocol == network.NoNetwork {
		return nil
	}
	peers := options.Peers
	if options.AddLocalhost.Value {
		localhost := xmlconfig.Peer{Host: "127.0.0.1"}
		if protocol.IsIPv6() {
			localhost.Host = "::1"
		}
		peers = append(slices.Clip(peers), localhost)
	}
	return e.try(func(now time.Time) error {
		before := e.listing
		e.listing = listing{peers, options.AddLocalhost, map[string]*listedHost{}}
		for _, peer := range peers {
			if e.hosts[peer.Host] == nil {
				e.hosts[peer.Host] = e.listHost(peer.Host, before.hosts[peer.Host])
			}
		}
		for name, host := range before.hosts {
			if e.hosts[name] == nil {
				host.forget()
			}
		}
		if before.addLocalhost != e.addLocalhost {
			e.setLink(now, e.link)
		}
		e.relist(now)
		return nil
	})
}

func (e *Engine) listHost(name string, known *listedHost) *listedHost {
	if known != nil {
		return known
	}
	if address, err := netip.ParseAddr(name); err == nil {
		return &listedHost{addresses: []netip.Addr{address}, forget: func() {}}
	}
	ctx, forget := context.WithCancel(e.broken)
	host := &listedHost{forget: forget}
	e.resolving.Go(func() { e.followName(ctx, name, host) })
	return host
}

// followName keeps the last addresses while a look-up fails: a name server that
// is away says nothing about the peer.
func (e *Engine) followName(ctx context.Context, name string, host *listedHost) {
	ticker := time.NewTicker(resolveInterval)
	defer ticker.Stop()
	for failing := false; ; {
		lookUp, cancel := context.WithTimeout(ctx, resolveInterval)
		addresses, err := e.resolve(lookUp, name)
		cancel()
		if err == nil {
			e.withDirectory(func(now time.Time) {
				if !slices.Equal(host.addresses, addresses) {
					host.addresses = addresses
					e.relist(now)
				}
			})
		} else if !failing && ctx.Err() == nil {
			e.emit(e.now(), event.PeerUnresolved{Name: name, Err: err})
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (e *Engine) relist(now time.Time) {
	locator := rtps.UDPLocator
	if e.config.Transport.Protocol.IsTCP() {
		locator = rtps.TCPLocator
	}
	var listed []discovery.Listed
	for _, peer := range e.peers {
		for _, address := range e.hosts[peer.Host].addresses {
			for _, port := range e.portsAt(address, peer.Port) {
				listed = append(listed, discovery.Listed{
					Locator: locator(netip.AddrPortFrom(address, port)), PruneDelay: peer.PruneDelay.Or(xmlconfig.Infinite),
				})
			}
		}
	}
	e.directory.SetListedPeers(now, listed)
}

// portsAt returns the given port, or without one those where a peer may listen.
func (e *Engine) portsAt(address netip.Addr, port uint16) (ports []uint16) {
	const maxProbedPorts = 1024
	settings := &e.config.Transport
	switch {
	case port != 0:
		return []uint16{port}
	case settings.Protocol.IsTCP() && settings.TCP.Port != 0:
		return []uint16{settings.TCP.Port} // the peer probably has the same file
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
