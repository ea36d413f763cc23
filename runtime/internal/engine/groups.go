package engine

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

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
	if !changed {
		return
	}
	if err := e.join(turn, groups); err != nil {
		e.giveUpGroups(err)
	}
}

// giveUpGroups stops advertising groups, or writers would send to one that is
// not received. A transport does not say which it has failed to join.
func (e *Engine) giveUpGroups(cause error) {
	e.withDirectory(func(now time.Time) {
		if e.directory.CanJoin {
			e.directory.CanJoin = false
			e.emit(now, event.JoinFailed{Err: cause})
			e.relocate(now)
		}
	})
}

// relocate gives every endpoint the locators that it can now have.
func (e *Engine) relocate(now time.Time) {
	for _, p := range e.participants {
		for _, endpoint := range p.endpoints {
			endpoint.relocate(now)
		}
	}
}

// join applies a change, unless a later one has overtaken it.
func (e *Engine) join(turn uint64, groups []transports.Group) error {
	m := &e.memberships
	m.mu.Lock()
	defer m.mu.Unlock()
	if turn < m.applied {
		return nil
	}
	if m.applied = turn; slices.Equal(groups, m.joined) {
		return nil
	}
	m.joined = groups
	return m.joiner.SetGroups(e.broken, groups)
}

// A Resolver looks up the addresses of a host, in the transport's version of IP.
type Resolver func(ctx context.Context, host string) ([]netip.Addr, error)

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
