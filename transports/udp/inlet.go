package udp

import (
	"context"
	"net"
	"net/netip"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/buffer"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// An inlet is a socket that receives.
type inlet struct {
	conn *net.UDPConn
	port uint16
	// buffer is how many bytes of datagrams the socket can hold.
	buffer int
	// filter is nil for a unicast port, which never gets multicast.
	filter     *groupFilter
	neighbours *neighbours

	// receiver is set when the inlet gets its goroutine.
	receiver transports.Receiver
	stopped  atomic.Bool
}

// An arrival is what the system says about a received packet.
type arrival struct {
	// destination and interfaceIndex are known only at multicast ports, and
	// with IPv6.
	destination    netip.Addr
	interfaceIndex int
	// segment is the size of the datagrams that the packet joins, or 0 if it is
	// a single one.
	segment int
}

// listen opens a unicast port, or for a group's address a multicast port. That
// is shared with other processes and, as in Cyclone, also takes unicast.
func (t *Transport) listen(ctx context.Context, address netip.AddrPort) (*inlet, error) {
	in := &inlet{neighbours: &t.neighbours}
	shared := address.Addr().IsMulticast()
	var onlyDevice string
	if shared {
		in.filter = &groupFilter{pinned: t.home.Pinned()}
		if !t.recv.looksBeyondLoopback() {
			onlyDevice = t.home.Loopback.Name
		}
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return control(raw, func(fd socket) error { return confine(fd, t.family.Family, onlyDevice) })
	}}
	var err error
	if in.conn, err = listenUDP(ctx, config, address); err != nil {
		return nil, err
	}
	in.port = localAddress(in.conn).Port()
	in.buffer, err = resize(in.conn, buffer.Receive, t.settings.ReceiveBuffer)
	if err == nil && (shared || t.family.Family == nic.IPv6) {
		err = reportArrivals(in.conn)
	}
	if err != nil {
		in.stop()
		return nil, err
	}
	return in, nil
}

// unpack appends the datagrams of one packet to batch, unless it is unwanted.
func (in *inlet) unpack(batch []transports.Datagram, packet []byte, source netip.AddrPort, how arrival) []transports.Datagram {
	host := source.Addr()
	// An IPv4 source in an IPv6 packet is forged, and would make a locator of another kind.
	if host.Is4In6() || in.filter != nil && !in.filter.admits(host, how) {
		return batch
	}
	if nic.NeedsZone(host) {
		in.neighbours.hear(host.WithZone(""), how.interfaceIndex)
	}
	whole := transports.Datagram{Peer: rtps.UDPLocator(source), Data: packet, Multicast: how.destination.IsMulticast()}
	return split(batch, whole, how.segment)
}

// stop releases the socket without waiting for the receiver.
func (in *inlet) stop() {
	in.stopped.Store(true)
	// Neither call can fail except on a socket that is already closed.
	if in.receiver == nil {
		_ = in.conn.Close()
	} else {
		_ = in.conn.SetReadDeadline(time.Unix(0, 1)) // its goroutine closes it
	}
}

// An inletPair holds the ports for discovery and for data. They are the same
// inlet if the mapping gives both one number, and nil if there are none.
type inletPair struct {
	meta, data *inlet
}

func (t *Transport) listenPair(ctx context.Context, address netip.Addr, ports rtps.Ports) (inletPair, error) {
	meta, err := t.listen(ctx, netip.AddrPortFrom(address, ports.Meta))
	if err != nil {
		return inletPair{}, err
	}
	if ports.Data == meta.port {
		return inletPair{meta, meta}, nil
	}
	data, err := t.listen(ctx, netip.AddrPortFrom(address, ports.Data))
	if err != nil {
		meta.stop()
		return inletPair{}, err
	}
	return inletPair{meta, data}, nil
}

func (p inletPair) all() []*inlet {
	switch p.meta {
	case nil:
		return nil
	case p.data:
		return []*inlet{p.meta}
	default:
		return []*inlet{p.meta, p.data}
	}
}

func (p inletPair) stop() {
	for _, in := range p.all() {
		in.stop()
	}
}
