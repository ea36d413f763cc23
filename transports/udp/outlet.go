package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/buffer"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// A target is a host or a group to send to.
type target struct {
	host netip.Addr
	zone *nic.Interface // for a link-local host
}

// portOf leaves out the bits that [transports.Via] uses.
func portOf(datagram *transports.Datagram) uint16 { return uint16(datagram.Peer.Port) }

// An outlet is a socket that sends. Its methods are safe to call at once.
type outlet interface {
	// send sends each datagram to its peer's port at the target, and returns
	// the first error.
	send(to target, batch []transports.Datagram) error
	close()
}

// outlets holds the sockets for unicast.
//
// The system charges a datagram to its socket until it is on the wire, which
// for a dead neighbour takes seconds. With one socket, such a peer would fill
// the buffer that all the others need.
type outlets struct {
	system   system
	settings network.Settings
	home     nic.Binding

	loopback outlet
	// remote is indexed by a hash of the host, and filled on demand. So no peer
	// can make it grow, and no two hosts of a /24 network share a socket.
	remote [256]atomic.Pointer[outlet]

	mu     sync.Mutex // for opening and closing
	closed bool
}

func newOutlets(ctx context.Context, sys system, settings network.Settings, home nic.Binding) (*outlets, error) {
	o := &outlets{system: sys, settings: settings, home: home}
	var err error
	if o.loopback, err = o.open(ctx, home.Address, nil); err != nil {
		return nil, err
	}
	return o, nil
}

// to returns the outlet for a host.
func (o *outlets) to(host netip.Addr) (outlet, error) {
	if host.IsLoopback() || o.home.Pinned() {
		return o.loopback, nil
	}
	var hash byte
	for _, b := range host.As16() {
		hash = hash*31 + b
	}
	slot := &o.remote[hash]
	if out := slot.Load(); out != nil {
		return *out, nil
	}
	return o.fill(slot)
}

func (o *outlets) fill(slot *atomic.Pointer[outlet]) (outlet, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return nil, net.ErrClosed
	}
	if slot.Load() == nil {
		out, err := o.open(context.Background(), o.home.Address, o.configureRemote)
		if err != nil {
			return nil, err
		}
		slot.Store(&out)
	}
	return *slot.Load(), nil
}

func (o *outlets) configureRemote(conn *net.UDPConn) error {
	if !o.settings.DontRoute {
		return nil
	}
	return avoidGateways(conn)
}

// openMulticast returns an outlet for groups on one interface, for the caller to close.
func (o *outlets) openMulticast(ctx context.Context, on nic.Interface) (outlet, error) {
	out, err := o.open(ctx, on.Zoned(on.Address()), func(conn *net.UDPConn) error {
		options := optionsOf(conn)
		return errors.Join(
			options.SetMulticastInterface(device(on)),
			options.SetMulticastHopLimit(int(o.settings.MulticastTimeToLive)),
			options.SetMulticastLoopback(o.settings.EnableMulticastLoopback),
		)
	})
	if err != nil {
		return nil, fmt.Errorf("prepare to multicast on %s: %w", on, err)
	}
	return out, nil
}

func (o *outlets) open(ctx context.Context, from netip.Addr, configure func(*net.UDPConn) error) (outlet, error) {
	conn, err := listenUDP(ctx, net.ListenConfig{}, netip.AddrPortFrom(from, 0))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(1) // nobody reads, so strays should not pile up
	_, err = resize(conn, buffer.Send, o.settings.SendBuffer)
	if err == nil && configure != nil {
		err = configure(conn)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return o.system.newOutlet(conn)
}

func (o *outlets) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.loopback.close()
	for i := range o.remote {
		if out := o.remote[i].Swap(nil); out != nil {
			(*out).close()
		}
	}
}

const (
	// patience is how long a sender waits for a full buffer to make room.
	patience = 10 * time.Millisecond
	// stallPeriod is how long nobody waits for an outlet that outlasted it.
	stallPeriod = time.Second
)

// A stall remembers that waiting for an outlet was in vain.
type stall struct {
	until atomic.Pointer[time.Time]
}

func (s *stall) begin() { s.until.Store(new(time.Now().Add(stallPeriod))) }

func (s *stall) active() bool {
	until := s.until.Load()
	return until != nil && time.Now().Before(*until)
}
