package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"

	"golang.org/x/net/ipv4"

	"github.com/gyredds/gyre/transports/internal/nic"
)

// A membership is one group on one interface.
type membership struct {
	group netip.Addr
	on    nic.Interface
}

// A groupFilter keeps out what other sockets of the host have asked for, which
// some systems deliver to every socket on the port.
type groupFilter struct {
	pinned bool
	joined atomic.Pointer[[]membership]
}

func (f *groupFilter) memberships() []membership {
	if joined := f.joined.Load(); joined != nil {
		return *joined
	}
	return nil
}

func (f *groupFilter) admits(how arrival) bool {
	if !how.destination.IsMulticast() {
		return !f.pinned || how.destination.IsLoopback()
	}
	return slices.ContainsFunc(f.memberships(), func(m membership) bool {
		return m.group == how.destination && m.on.Index == how.interfaceIndex
	})
}

// joinGroups brings the memberships in line with the chosen interfaces.
func (t *Transport) joinGroups(ctx context.Context, chosen []nic.Choice) error {
	wanted := make(map[*inlet][]membership)
	want := func(in *inlet, group netip.Addr, on nic.Interface) {
		if m := (membership{group, on}); !slices.Contains(wanted[in], m) {
			wanted[in] = append(wanted[in], m)
		}
	}
	for _, c := range chosen {
		if !c.Allows.Any() {
			continue
		}
		if err := t.openGroupPorts(ctx); err != nil {
			return err
		}
		// Even an interface that may not send announcements listens for them.
		want(t.groups.meta, t.settings.SPDPMulticastAddress, c.Interface)
		if c.Allows.ASM {
			want(t.groups.meta, t.settings.DefaultMulticastAddress, c.Interface)
			want(t.groups.data, t.settings.DefaultMulticastAddress, c.Interface)
		}
	}
	var failures []error
	for _, in := range t.groups.all() {
		failures = append(failures, in.setMemberships(wanted[in]))
	}
	return errors.Join(failures...)
}

func (t *Transport) openGroupPorts(ctx context.Context) error {
	if t.groups.meta != nil {
		return nil
	}
	ports, err := t.settings.Ports.Multicast(t.settings.Domain)
	if err != nil {
		return err
	}
	if t.groups, err = t.listenPair(ctx, t.settings.SPDPMulticastAddress, ports); err != nil {
		return fmt.Errorf("open the multicast ports of domain %d: %w", t.settings.Domain, err)
	}
	t.start(t.groups.all()...)
	return nil
}

func (in *inlet) setMemberships(wanted []membership) error {
	conn := ipv4.NewPacketConn(in.conn)
	before := in.filter.memberships()
	for _, m := range before {
		if !slices.Contains(wanted, m) {
			// If this fails the interface has gone, and the membership with it.
			_ = conn.LeaveGroup(device(m.on), &net.UDPAddr{IP: m.group.AsSlice()})
		}
	}
	var joined []membership
	var failures []error
	for _, m := range wanted {
		if !slices.Contains(before, m) {
			err := conn.JoinGroup(device(m.on), &net.UDPAddr{IP: m.group.AsSlice()})
			if err != nil && !errors.Is(err, errAddressInUse) { // which means joined already
				failures = append(failures, fmt.Errorf(`join group %s on %s, which multicast="false" would avoid: %w`, m.group, m.on, err))
				continue
			}
		}
		joined = append(joined, m)
	}
	in.filter.joined.Store(&joined)
	return errors.Join(failures...)
}
