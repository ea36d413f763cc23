package udp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// maxGroups bounds what SetGroups takes. Each source of a group counts.
const maxGroups = 256

// canJoinSources is false where golang.org/x/net cannot join a source-specific group.
const canJoinSources = runtime.GOOS == "linux" || runtime.GOOS == "darwin" || runtime.GOOS == "freebsd"

// SetGroups replaces the further groups, of which there can be 256. Each is
// joined on the interfaces that allow its kind, now or after a change of the
// network. The system's limits may be lower: the error then names them.
func (t *Transport) SetGroups(ctx context.Context, groups []transports.Group) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.routes.Load() == nil {
		return errNotOpen
	}
	var first error
	t.furtherGroups = nil
	for _, group := range groups {
		if err := t.family.checkFurther(group); err != nil {
			first = cmp.Or(first, err)
		} else if !slices.Contains(t.furtherGroups, group) {
			if len(t.furtherGroups) == maxGroups {
				first = cmp.Or(first, fmt.Errorf("only the first %d multicast groups are joined; use fewer in Partitioning/NetworkPartitions", maxGroups))
				break
			}
			t.furtherGroups = append(t.furtherGroups, group)
		}
	}
	if err := errors.Join(first, t.joinGroups(ctx)); err != nil {
		return fmt.Errorf("udp: %w", err)
	}
	return nil
}

// checkFurther keeps the two kinds of group apart. Adding a source to a group
// that is joined for any source would shut the others out.
func (f family) checkFurther(group transports.Group) error {
	switch {
	case !f.isGroup(group.Address):
		return fmt.Errorf("%s is not an %s multicast address", group.Address, f.Family)
	case !network.IsSourceSpecific(group.Address):
		if group.Source.IsValid() {
			return fmt.Errorf("group %s takes no source, as it is not source-specific", group.Address)
		}
	case !f.Has(group.Source) || group.Source.IsUnspecified() || group.Source.IsMulticast() || group.Source.Zone() != "":
		return fmt.Errorf("the source-specific group %s needs an %s host as its source", group.Address, f.Family)
	case !canJoinSources:
		return fmt.Errorf("join the source-specific group %s on %s: %w", group.Address, runtime.GOOS, errors.ErrUnsupported)
	}
	return nil
}

// joinGroups brings the memberships in line with the listeners.
func (t *Transport) joinGroups(ctx context.Context) error {
	if len(t.listeners) > 0 {
		if err := t.openGroupPorts(ctx); err != nil {
			return err
		}
	}
	wanted := make(map[*inlet][]membership)
	want := func(in *inlet, group transports.Group, allowed func(nic.Multicast) bool) {
		for _, l := range t.listeners {
			if m := (membership{group, l.Interface}); allowed(l.allows) && !slices.Contains(wanted[in], m) {
				wanted[in] = append(wanted[in], m)
			}
		}
	}
	// Even an interface that may not send announcements listens for them.
	want(t.groups.meta, transports.Group{Address: t.settings.SPDPMulticastAddress}, allowsAnySource)
	if group := t.settings.DefaultMulticastAddress; !network.IsSourceSpecific(group) {
		want(t.groups.meta, transports.Group{Address: group}, allowsASM)
		want(t.groups.data, transports.Group{Address: group}, allowsASM)
	}
	for _, group := range t.furtherGroups {
		if group.Source.IsValid() {
			want(t.groups.data, group, allowsSSM)
		} else {
			want(t.groups.data, group, allowsASM)
		}
	}
	var first error
	for _, in := range t.groups.all() {
		first = cmp.Or(first, in.setMemberships(wanted[in]))
	}
	return first
}

func allowsASM(m nic.Multicast) bool       { return m.ASM }
func allowsSSM(m nic.Multicast) bool       { return m.SSM }
func allowsAnySource(m nic.Multicast) bool { return m.SPDP || m.ASM }

func (t *Transport) openGroupPorts(ctx context.Context) error {
	if t.groups.meta != nil {
		return nil
	}
	var err error
	if t.groups, err = t.listenPair(ctx, t.settings.SPDPMulticastAddress, t.groupPorts); err != nil {
		return fmt.Errorf("open the multicast ports of domain %d: %w", t.settings.Domain, err)
	}
	t.start(t.groups.all()...)
	return nil
}
