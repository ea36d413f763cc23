package engine

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

// memberships keeps the transport in the groups that discovery wants. Joining
// may wait for a plugin, so it happens outside the lock of discovery.
type memberships struct {
	joiner transports.GroupJoiner // nil if the transport is none
	turns  uint64                 // orders the changes; guarded by Engine.mu

	mu      sync.Mutex
	applied uint64
	joined  []transports.Group
}

// unlockAndJoin releases Engine.mu, and then follows any change of the groups.
func (e *Engine) unlockAndJoin() {
	groups, changed := e.directory.Groups()
	e.memberships.turns++
	turn := e.memberships.turns
	e.mu.Unlock()
	if changed {
		e.join(turn, groups)
	}
}

// join applies a change, unless a later one has overtaken it.
func (e *Engine) join(turn uint64, groups []transports.Group) {
	m := &e.memberships
	m.mu.Lock()
	defer m.mu.Unlock()
	if turn < m.applied {
		return
	}
	if m.applied = turn; slices.Equal(groups, m.joined) {
		return
	}
	m.joined = groups
	if err := m.joiner.SetGroups(e.broken, groups); err != nil && e.broken.Err() == nil {
		e.emit(e.now(), event.JoinFailed{Err: err})
	}
}

// resolvePartitions returns the addresses of each network partition.
func resolvePartitions(ctx context.Context, partitions []xmlconfig.NetworkPartition, resolve Resolver) ([][]netip.Addr, error) {
	resolved := make([][]netip.Addr, len(partitions))
	for i, p := range partitions {
		for _, host := range p.Addresses {
			if address, err := netip.ParseAddr(host); err == nil {
				resolved[i] = append(resolved[i], address.WithZone(""))
				continue
			}
			addresses, err := resolve(ctx, host)
			if err != nil {
				return nil, fmt.Errorf("%v: NetworkPartition %q: %w", p.Origin, p.Name, err)
			}
			resolved[i] = append(resolved[i], addresses[0].Unmap())
		}
	}
	return resolved, nil
}
