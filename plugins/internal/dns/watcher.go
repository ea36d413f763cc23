package dns

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/gyredds/gyre/plugins/strategy"
)

const (
	maxLookUps = 16 // at once, for the targets of one SRV name
	// maxPerTarget bounds what thousands of SRV records can multiply into.
	maxPerTarget = 16
)

// A watcher follows one source.
type watcher struct {
	source
	resolver resolver
	log      *slog.Logger

	ports     map[string][]uint16     // of each host
	addresses map[string][]netip.Addr // of each host, from its last answer
	trouble   string                  // what was last warned of
}

// refresh returns where peers are, with port 0 for the well-known ones. It keeps
// what it cannot look up: a name server that is away says nothing about a peer.
func (w *watcher) refresh(ctx context.Context) []netip.AddrPort {
	err := w.refreshPorts(ctx)
	if err == nil {
		err = w.refreshAddresses(ctx)
	}
	var places []netip.AddrPort
	for host, ports := range w.ports {
		for _, address := range w.addresses[host] {
			for _, port := range ports {
				places = append(places, netip.AddrPortFrom(address, port))
			}
		}
	}
	slices.SortFunc(places, netip.AddrPort.Compare)
	if ctx.Err() == nil {
		w.report(len(places), err)
	}
	return slices.Clone(places[:min(len(places), strategy.MaxAddresses+1)]) // one more shows the excess
}

func (w *watcher) refreshPorts(ctx context.Context) error {
	if !w.isService {
		w.ports = map[string][]uint16{w.name: {w.port}}
		return nil
	}
	ports, err := w.resolver.services(ctx, w.name)
	if err == nil {
		w.ports = ports
	}
	return err
}

func (w *watcher) refreshAddresses(ctx context.Context) error {
	hosts := slices.Sorted(maps.Keys(w.ports))
	answers, failures := make([][]netip.Addr, len(hosts)), make([]error, len(hosts))
	var lookUps sync.WaitGroup
	turns := make(chan struct{}, maxLookUps)
	for i, host := range hosts {
		turns <- struct{}{}
		lookUps.Go(func() {
			defer func() { <-turns }()
			answers[i], failures[i] = w.resolver.addresses(ctx, host)
			if w.isService && len(answers[i]) > maxPerTarget {
				answers[i] = slices.Clone(answers[i][:maxPerTarget])
			}
		})
	}
	lookUps.Wait()

	before := w.addresses
	w.addresses = make(map[string][]netip.Addr, len(hosts))
	for i, host := range hosts {
		if failures[i] != nil {
			answers[i] = before[host]
		}
		w.addresses[host] = answers[i]
	}
	return cmp.Or(failures...)
}

// report logs only a change.
func (w *watcher) report(places int, err error) {
	var trouble string
	attributes := []any{"name", w.name}
	switch {
	case err != nil:
		trouble, attributes = "cannot look up a name, and keeps its last addresses", append(attributes, "error", err)
	case places == 0:
		trouble, attributes = "a name has no addresses for now", append(attributes, "network", w.resolver.network)
	}
	switch trouble {
	case w.trouble:
	case "":
		w.log.Info("a name has addresses again", attributes...)
	default:
		w.log.Warn(trouble, attributes...)
	}
	w.trouble = trouble
}
