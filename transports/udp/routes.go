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
	outlets   *outlets
	multicast []multicastRoute
	own       []netip.Addr  // of this host, on any interface
	lost      []lostAddress // oldest first
}

type multicastRoute struct {
	on     nic.Interface
	outlet outlet
}

type lostAddress struct {
	address netip.Addr
	until   time.Time
}

// update returns the routes that follow r. They share the outlets that stay.
func (r *routes) update(ctx context.Context, present []nic.Interface, chosen []nic.Choice, now time.Time) (*routes, error) {
	next := &routes{outlets: r.outlets}
	for _, i := range present {
		next.own = append(next.own, i.Address())
	}
	lost := slices.Clone(r.lost)
	for _, address := range r.own {
		lost = append(lost, lostAddress{address, now.Add(lostAddressGrace)})
	}
	lost = slices.DeleteFunc(lost, func(l lostAddress) bool {
		return now.After(l.until) || slices.Contains(next.own, l.address)
	})
	next.lost = lost[max(0, len(lost)-maxLostAddresses):]

	var failures []error
	for _, c := range chosen {
		if !c.Allows.Any() {
			continue
		}
		if i := slices.IndexFunc(r.multicast, func(m multicastRoute) bool { return m.on == c.Interface }); i >= 0 {
			next.multicast = append(next.multicast, r.multicast[i])
		} else if out, err := r.outlets.openMulticast(ctx, c.Interface); err == nil {
			next.multicast = append(next.multicast, multicastRoute{c.Interface, out})
		} else {
			failures = append(failures, err)
		}
	}
	return next, errors.Join(failures...)
}

func (r *routes) closeMulticast(keep []multicastRoute) {
	for _, route := range r.multicast {
		if !slices.Contains(keep, route) {
			route.outlet.close()
		}
	}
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
