package simnet

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const (
	maxDatagram    = 1472
	receiveBuffer  = 4 << 20
	firstEphemeral = 40000
	maxGroups      = 20 // as Linux has it
)

var (
	errPortsTaken    = errors.New("simnet: the ports of every allowed participant index are taken")
	errTooManyGroups = errors.New("simnet: too many groups")
)

// A Host has one address, and any number of runtimes.
type Host struct {
	network *Network
	index   int

	// Guarded by the network's lock.
	address       netip.Addr
	transports    []*Transport
	unicast       map[uint16]*Transport
	lastEphemeral uint16
}

// NewHost adds a host. The first has the address 10.0.0.1, the next 10.0.0.2, and so on.
func (n *Network) NewHost() *Host {
	n.mu.Lock()
	defer n.mu.Unlock()
	number := len(n.hosts) + 1
	h := &Host{
		network: n, index: number, address: netip.AddrFrom4([4]byte{10, 0, byte(number >> 8), byte(number)}),
		unicast: map[uint16]*Transport{}, lastEphemeral: firstEphemeral,
	}
	n.hosts = append(n.hosts, h)
	return h
}

// Address returns the host's present address.
func (h *Host) Address() netip.Addr {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	return h.address
}

// SetAddress moves the host to another address, and tells its runtimes.
func (h *Host) SetAddress(address netip.Addr) {
	h.network.mu.Lock()
	h.address = address
	links := map[*Transport]transports.Link{}
	for _, t := range h.transports {
		links[t] = t.link()
	}
	h.network.mu.Unlock()
	for t, link := range links {
		t.receiver.LinkChanged(link)
	}
}

// Send sends a datagram from outside any runtime.
func (h *Host) Send(to netip.AddrPort, data []byte) { h.network.send(h, to, data, 0) }

func (h *Host) listening(from netip.Addr, to netip.AddrPort) []*Transport {
	if to.Addr().IsMulticast() {
		return slices.DeleteFunc(slices.Clone(h.transports), func(t *Transport) bool { return !t.isMember(from, to) })
	}
	if t := h.unicast[to.Port()]; t != nil {
		return []*Transport{t}
	}
	return nil
}

func (h *Host) ephemeralPort() uint16 {
	h.lastEphemeral++
	return h.lastEphemeral
}

// A Transport is a runtime's sockets on a host. It picks ports and uses multicast
// as the UDP transport does.
type Transport struct {
	host          *Host
	settings      network.Settings
	receiver      transports.Receiver
	ports, groups rtps.Ports
	joined        []transports.Group

	receiving sync.RWMutex
	closed    bool
}

// NewTransport returns a transport that is yet to be opened.
func (h *Host) NewTransport() *Transport { return &Transport{host: h} }

// Open implements [transports.Transport].
func (t *Transport) Open(_ context.Context, settings network.Settings, receiver transports.Receiver) (_ transports.Link, err error) {
	h := t.host
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	t.settings, t.receiver = settings, receiver
	if t.groups, err = settings.Ports.Multicast(settings.Domain); err != nil {
		return transports.Link{}, err
	}
	if !settings.NoUnicastSockets {
		if t.ports, err = t.freePorts(); err != nil {
			return transports.Link{}, err
		}
		h.unicast[t.ports.Meta], h.unicast[t.ports.Data] = t, t
	}
	h.transports = append(h.transports, t)
	return t.link(), nil
}

func (t *Transport) freePorts() (rtps.Ports, error) {
	s := &t.settings
	first, last := uint32(0), s.MaxAutoParticipantIndex
	switch index := s.ParticipantIndex; {
	case index >= 0:
		first, last = uint32(index), uint32(index)
	case index == network.IndexNone, index == network.IndexDefault && t.announcesByMulticast() && !s.HasPeers:
		return rtps.Ports{Meta: t.host.ephemeralPort(), Data: t.host.ephemeralPort()}, nil
	}
	for index := first; index <= last; index++ {
		if ports, err := s.Ports.Unicast(s.Domain, index); err != nil || t.host.unicast[ports.Meta] == nil {
			return ports, err
		}
	}
	return rtps.Ports{}, errPortsTaken
}

func (t *Transport) isMember(from netip.Addr, to netip.AddrPort) bool {
	s, group := &t.settings, transports.Group{Address: to.Addr()}
	if network.IsSourceSpecific(group.Address) {
		group.Source = from
	} else if s.AllowMulticast != network.MulticastNever && (group.Address == s.SPDPMulticastAddress || group.Address == s.DefaultMulticastAddress) {
		return to.Port() == t.groups.Meta || to.Port() == t.groups.Data
	}
	return to.Port() == t.groups.Data && slices.Contains(t.joined, group)
}

// SetGroups implements [transports.GroupJoiner].
func (t *Transport) SetGroups(_ context.Context, groups []transports.Group) error {
	t.host.network.mu.Lock()
	defer t.host.network.mu.Unlock()
	if t.joined = slices.Clone(groups[:min(len(groups), maxGroups)]); len(groups) > maxGroups {
		return errTooManyGroups
	}
	return nil
}

// Groups returns those that the host's runtimes have joined besides the usual ones.
func (h *Host) Groups() (groups []transports.Group) {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	for _, t := range h.transports {
		groups = append(groups, t.joined...)
	}
	return groups
}

func (t *Transport) announcesByMulticast() bool {
	return t.settings.AllowMulticast != network.MulticastNever && t.settings.AllowMulticast != network.MulticastDataOnly
}

func (t *Transport) link() transports.Link {
	s, own := &t.settings, t.host.address
	at := func(address netip.Addr, port uint16) []rtps.Locator {
		return []rtps.Locator{rtps.UDPLocator(netip.AddrPortFrom(address, port))}
	}
	link := transports.Link{
		Kind: rtps.LocatorUDPv4, Networks: []netip.Prefix{netip.PrefixFrom(own, 16).Masked()},
		MaxDatagram: maxDatagram, ReceiveBuffer: receiveBuffer,
		Interfaces:     []transports.Interface{{Name: "eth0", Element: len(s.Interfaces) - 1}},
		SourceSpecific: s.AllowSSM || s.AllowMulticast == network.MulticastDefault,
	}
	if !s.NoUnicastSockets {
		link.Meta.Unicast, link.Data.Unicast = at(own, t.ports.Meta), at(own, t.ports.Data)
	}
	if s.AllowMulticast != network.MulticastNever && s.AllowMulticast != network.MulticastSPDPOnly {
		link.Meta.Multicast, link.Data.Multicast = at(s.DefaultMulticastAddress, t.groups.Meta), at(s.DefaultMulticastAddress, t.groups.Data)
	}
	if t.announcesByMulticast() {
		link.Announce = at(s.SPDPMulticastAddress, t.groups.Meta)
		return link
	}
	for index := range s.MaxAutoParticipantIndex + 1 {
		if ports, err := s.Ports.Unicast(s.Domain, index); err == nil {
			link.Announce = append(link.Announce, at(own, ports.Meta)...)
		}
	}
	return link
}

// Send implements [transports.Transport].
func (t *Transport) Send(batch []transports.Datagram) error {
	for _, d := range batch {
		if to, ok := d.Peer.UDP(); ok {
			t.host.network.send(t.host, to, d.Data, d.TrafficClass)
		}
	}
	return nil
}

func (t *Transport) receive(f *flight) {
	t.receiving.RLock()
	defer t.receiving.RUnlock()
	if !t.closed {
		from := rtps.UDPLocator(netip.AddrPortFrom(f.source, firstEphemeral))
		t.receiver.Receive([]transports.Datagram{{Peer: from, Data: f.Data, Multicast: f.Address.Addr().IsMulticast()}})
	}
}

// OpenPort implements [transports.PortOpener].
func (t *Transport) OpenPort(context.Context) (uint32, error) {
	t.host.network.mu.Lock()
	defer t.host.network.mu.Unlock()
	port := t.host.ephemeralPort()
	t.host.unicast[port] = t
	return uint32(port), nil
}

// ClosePort implements [transports.PortOpener].
func (t *Transport) ClosePort(port uint32) error {
	t.host.network.mu.Lock()
	defer t.host.network.mu.Unlock()
	delete(t.host.unicast, uint16(port))
	return nil
}

// Close implements [transports.Transport].
func (t *Transport) Close() error {
	t.receiving.Lock()
	t.closed = true
	t.receiving.Unlock()

	h := t.host
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.transports = slices.DeleteFunc(h.transports, func(other *Transport) bool { return other == t })
	maps.DeleteFunc(h.unicast, func(_ uint16, other *Transport) bool { return other == t })
	return nil
}
