package udp

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/transports/internal/nic"
)

const (
	// lostAddressGrace is how long an address that this host has lost still
	// means this host: several rounds of announcements, but less than it takes
	// to lease the address to another.
	lostAddressGrace = 30 * time.Second
	maxLostAddresses = 64
)

// routes says which way datagrams leave. It never changes once published, so
// Send reads it without a lock.
type routes struct {
	fixed
	present   []nic.Interface
	chosen    []nic.Choice
	multicast []multicastRoute
	lost      []lostAddress // oldest first
	nat       nic.NAT
}

// fixed is the part of the routes that no change of the network alters.
type fixed struct {
	family     family
	outlets    *outlets
	neighbours *neighbours
	spdpPort   uint16
}

type multicastRoute struct {
	on      nic.Choice
	network int // its index among the chosen
	outlet  outlet
}

type lostAddress struct {
	address netip.Addr
	until   time.Time
}

// update returns the routes that follow r. They share the outlets that stay.
func (r *routes) update(ctx context.Context, present []nic.Interface, chosen []nic.Choice, now time.Time) (*routes, error) {
	next := &routes{fixed: r.fixed, present: present, chosen: chosen}
	lost := slices.Clone(r.lost)
	for _, i := range r.present {
		lost = append(lost, lostAddress{i.Address(), now.Add(lostAddressGrace)})
	}
	lost = slices.DeleteFunc(lost, func(l lostAddress) bool {
		return now.After(l.until) || next.isOwn(l.address)
	})
	next.lost = lost[max(0, len(lost)-maxLostAddresses):]

	var failures []error
	for index, c := range chosen {
		if c.Allows.SPDP = c.Allows.SPDP || c.Hails && len(chosen) == 1; !c.Allows.Any() {
			continue
		}
		if i := slices.IndexFunc(r.multicast, func(m multicastRoute) bool { return m.on.Interface == c.Interface }); i >= 0 {
			next.multicast = append(next.multicast, multicastRoute{c, index, r.multicast[i].outlet})
		} else if out, err := r.outlets.openMulticast(ctx, c.Interface); err == nil {
			next.multicast = append(next.multicast, multicastRoute{c, index, out})
		} else if !c.Hails {
			failures = append(failures, err)
		}
	}
	return next, errors.Join(failures...)
}

func (r *routes) closeMulticast(keep []multicastRoute) {
	for _, route := range r.multicast {
		if !slices.ContainsFunc(keep, func(kept multicastRoute) bool { return kept.outlet == route.outlet }) {
			route.outlet.close()
		}
	}
}

// isOwn reports whether host is this host, on any interface.
func (r *routes) isOwn(host netip.Addr) bool {
	return slices.ContainsFunc(r.present, func(i nic.Interface) bool { return i.Address() == host })
}

// recentlyLost reports whether host was this host a moment ago.
func (r *routes) recentlyLost(host netip.Addr) bool {
	for _, l := range r.lost {
		if l.address == host {
			return time.Now().Before(l.until)
		}
	}
	return false
}
