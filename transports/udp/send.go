package udp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

var (
	errNotOpen     = fmt.Errorf("udp: the transport is not open: %w", net.ErrClosed)
	errNotUDP      = errors.New("not a UDP address of the version of IP that General/Transport selects")
	errNoMulticast = errors.New("no selected interface allows this kind of multicast")
	errPinned      = errors.New("the transport is confined to loopback")
	errNoZone      = errors.New("no selected interface leads to a link-local address")
	errCongested   = errors.New("the send buffer is full: the host is unreachable, or the way to it slow")
)

// Send sends a batch in order. It is fastest when datagrams for one peer are
// consecutive, of equal length, and adjacent in memory.
//
// A datagram's TrafficClass becomes its TOS byte or IPv6 traffic class. Outside
// Linux each change of class costs a system call, and the system may ignore it.
//
// When a send buffer is full, Send waits as long as it drains at the speed of
// a local network. Otherwise it gives up after 10 ms, and for the next second
// drops at once whatever does not fit that buffer.
func (t *Transport) Send(batch []transports.Datagram) error {
	r := t.routes.Load()
	if r == nil {
		return errNotOpen
	}
	var first error
	for len(batch) > 0 {
		n := r.sameHost(batch)
		first = cmp.Or(first, r.send(batch[:n]))
		batch = batch[n:]
	}
	return first
}

// sameHost counts the leading datagrams that go to one host. One with a faulty
// locator, or one that goes [transports.Via] an interface, stands alone.
func (r *routes) sameHost(batch []transports.Datagram) int {
	n := 0
	for n < len(batch) && r.valid(&batch[n].Peer) && batch[n].Peer.Address == batch[0].Peer.Address {
		n++
	}
	return max(n, 1)
}

func (r *routes) valid(peer *rtps.Locator) bool {
	return peer.Kind == r.family.kind && peer.Port != 0 && peer.Port <= math.MaxUint16
}

// send sends datagrams that all go to one host or group.
func (r *routes) send(batch []transports.Datagram) error {
	peer, _, via := transports.SplitVia(batch[0].Peer)
	address, _ := peer.UDP()
	host := address.Addr()
	switch {
	case !r.valid(&peer) || host.IsUnspecified() || host.Is4In6() || via && !host.IsMulticast():
		return sendError(batch[0].Peer, errNotUDP)
	case host.IsMulticast():
		return r.sendToGroup(host, batch)
	}

	to := target{host: r.nat.Inside(host)}
	switch {
	case r.recentlyLost(to.host):
		to.host = r.family.Localhost()
	case r.outlets.home.Pinned() && !to.host.IsLoopback() && !r.isOwn(to.host):
		return sendError(peer, errPinned)
	case nic.NeedsZone(to.host):
		return r.sendOnLink(to.host, batch)
	}
	return r.sendTo(to, batch)
}

func (r *routes) sendTo(to target, batch []transports.Datagram) error {
	out, err := r.outlets.to(to.host)
	if err != nil {
		return sendError(batch[0].Peer, err)
	}
	if r.outlets.settings.DontRoute {
		return r.sendWithoutGateway(out, to, batch)
	}
	return out.send(to, batch)
}

// sendToGroup takes the datagrams port by port, as that tells announcements from data.
func (r *routes) sendToGroup(group netip.Addr, batch []transports.Datagram) (first error) {
	for len(batch) > 0 {
		peer, n := batch[0].Peer, 1
		for n < len(batch) && batch[n].Peer.Port == peer.Port {
			n++
		}
		carried := false
		for i := range r.multicast {
			if route := &r.multicast[i]; r.carries(route, group, peer) {
				carried, first = true, cmp.Or(first, route.outlet.send(target{host: group}, batch[:n]))
			}
		}
		if !carried {
			first = cmp.Or(first, sendError(peer, errNoMulticast))
		}
		batch = batch[n:]
	}
	return first
}

// carries reports whether what is sent to a group leaves by the route.
func (r *routes) carries(route *multicastRoute, group netip.Addr, peer rtps.Locator) bool {
	if own, ok := transports.Egress(peer); ok {
		return route.on.Allows.SPDP && route.on.Address() == own
	}
	if _, index, ok := transports.SplitVia(peer); ok {
		return route.on.Allows.SPDP && route.network == index
	}
	switch allows := route.on.Allows; {
	case network.IsSourceSpecific(group):
		return allows.SSM
	case allows.ASM || !allows.SPDP:
		return allows.ASM
	default:
		// Where no data is multicast, another port can only be that of a Peer element.
		return peer.Port == uint32(r.spdpPort) || !slices.ContainsFunc(r.chosen, func(c nic.Choice) bool { return c.Allows.ASM })
	}
}

func sendError(peer rtps.Locator, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("udp: send to %s: %w", peer, cause)
}
