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
	"github.com/gyredds/gyre/transports"
)

var (
	errNotOpen     = fmt.Errorf("udp: the transport is not open: %w", net.ErrClosed)
	errNotUDP      = errors.New("not a UDP address on IPv4")
	errNoMulticast = errors.New("multicast is off on every selected interface")
	errPinned      = errors.New("the transport is confined to loopback")
	errCongested   = errors.New("the send buffer is full: the host is unreachable, or the way to it slow")
)

// Send sends a batch in order. It is fastest when datagrams for one peer are
// consecutive, of equal length, and adjacent in memory.
//
// A datagram's TrafficClass becomes its TOS byte. Outside Linux each change of
// class costs a system call, and the system may ignore it.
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
		n := sameHost(batch)
		first = cmp.Or(first, r.send(batch[:n]))
		batch = batch[n:]
	}
	return first
}

// sameHost counts the leading datagrams that go to one host. One with a faulty
// locator stands alone.
func sameHost(batch []transports.Datagram) int {
	n := 0
	for n < len(batch) && valid(&batch[n].Peer) && batch[n].Peer.Address == batch[0].Peer.Address {
		n++
	}
	return max(n, 1)
}

func valid(peer *rtps.Locator) bool {
	return peer.Kind == locatorKind && peer.Port != 0 && peer.Port <= math.MaxUint16
}

// send sends datagrams that all go to one host or group.
func (r *routes) send(batch []transports.Datagram) error {
	peer := batch[0].Peer
	address, _ := peer.UDP()
	host := address.Addr()
	switch {
	case !valid(&peer) || host.IsUnspecified():
		return sendError(peer, errNotUDP)
	case host.IsMulticast():
		return r.sendToGroup(host, batch)
	case r.recentlyLost(host):
		host = localhost()
	case r.outlets.home.Pinned() && !host.IsLoopback() && !slices.Contains(r.own, host):
		return sendError(peer, errPinned)
	}
	out, err := r.outlets.to(host)
	if err != nil {
		return sendError(peer, err)
	}
	return out.send(host, batch)
}

func (r *routes) sendToGroup(group netip.Addr, batch []transports.Datagram) error {
	if len(r.multicast) == 0 {
		return sendError(batch[0].Peer, errNoMulticast)
	}
	var first error
	egress, confined := transports.Egress(batch[0].Peer)
	for _, route := range r.multicast {
		if !confined || route.on.Address() == egress {
			first = cmp.Or(first, route.outlet.send(group, batch))
		}
	}
	return first
}

func sendError(peer rtps.Locator, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("udp: send to %s: %w", peer, cause)
}
