package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// A membership is one group on one interface.
type membership struct {
	transports.Group
	on nic.Interface
}

func (m membership) String() string {
	text := "group " + m.Address.String()
	if m.Source.IsValid() {
		text += " from " + m.Source.String()
	}
	if m.on.Index == 0 {
		return text + " on the interface that the system picks"
	}
	return text + " on " + m.on.String()
}

func (m membership) join(options ipOptions) error {
	var err error
	if m.Source.IsValid() {
		err = options.JoinSourceSpecificGroup(device(m.on), netAddr(m.Address), netAddr(m.Source))
	} else {
		err = options.JoinGroup(device(m.on), netAddr(m.Address))
	}
	if err == nil || errors.Is(err, errAddressInUse) { // which means joined already
		return nil
	}
	if limit := membershipLimit(m.Group, err); limit != "" {
		return fmt.Errorf("join %s: %w; raise %s", m, err, limit)
	}
	return fmt.Errorf(`join %s, which multicast="false" would avoid: %w`, m, err)
}

// leave fails only if the interface has gone. Linux then refuses to drop a
// source, but counts the group against the socket until that is left.
func (m membership) leave(options ipOptions) {
	if !m.Source.IsValid() || options.LeaveSourceSpecificGroup(device(m.on), netAddr(m.Address), netAddr(m.Source)) != nil {
		_ = options.LeaveGroup(device(m.on), netAddr(m.Address))
	}
}

func netAddr(address netip.Addr) net.Addr { return &net.UDPAddr{IP: address.AsSlice()} }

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

func (f *groupFilter) admits(source netip.Addr, how arrival) bool {
	if !how.destination.IsMulticast() {
		return !f.pinned || how.destination.IsLoopback()
	}
	joined := f.memberships()
	for i := range joined {
		m := &joined[i]
		if m.Address == how.destination && covers(m.on, how.interfaceIndex) && (!m.Source.IsValid() || m.Source == source.WithZone("")) {
			return true
		}
	}
	return false
}

// setMemberships leaves and joins as needed, and returns the first failure.
func (in *inlet) setMemberships(wanted []membership) (first error) {
	options, before := optionsOf(in.conn), in.filter.memberships()
	for _, m := range before {
		if !slices.Contains(wanted, m) {
			m.leave(options)
		}
	}
	var joined []membership
	for _, m := range wanted {
		if !slices.Contains(before, m) {
			if err := m.join(options); err != nil {
				first = cmp.Or(first, err)
				continue
			}
		}
		joined = append(joined, m)
	}
	in.filter.joined.Store(&joined)
	return first
}
