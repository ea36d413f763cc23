// Package transports defines how the runtime moves datagrams.
//
// A transport may lose, reorder and duplicate datagrams: reliability is the
// runtime's job. The same interface serves built-in transports and plugins.
//
// # Who owns a buffer
//
// A batch, and the bytes it points to, belong to whoever passes it. The callee
// may read them until it returns, and copies what it keeps. Both sides can so
// reuse their buffers without counting references.
package transports

import (
	"context"
	"net/netip"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// A Datagram is one RTPS message.
type Datagram struct {
	// Peer is the destination of a datagram to send, and the source of a
	// received one.
	Peer rtps.Locator
	Data []byte
	// Multicast marks a received datagram that was addressed to a group.
	Multicast bool
	// TrafficClass is the IP TOS byte of a datagram to send, with the DSCP in
	// its upper six bits. 0 is the default. A transport may ignore it.
	TrafficClass uint8
}

// A Transport carries datagrams for one domain.
type Transport interface {
	// Open claims the transport's addresses and starts to pass what arrives
	// to the receiver. It is called once; ctx bounds only the call itself.
	Open(ctx context.Context, settings network.Settings, receiver Receiver) (Link, error)

	// Send sends a batch in order. It is called from many goroutines, also
	// from within Receive. It may wait briefly for the local system to take
	// the batch, but never for a peer. A destination that fails does not stop
	// the rest of the batch, and the first such error is returned.
	Send(batch []Datagram) error

	// Close releases everything, and returns once the receiver is no longer
	// being called. It is safe before Open, during Send, and when repeated.
	Close() error
}

// A PortOpener is a transport that can give a participant a unicast port of
// its own, as Compatibility/ManySocketsMode "many" asks.
type PortOpener interface {
	// OpenPort starts to receive on one more port, at each address of the link.
	OpenPort(ctx context.Context) (port uint32, err error)
	// ClosePort releases a port that OpenPort returned.
	ClosePort(port uint32) error
}

// A PortReopener is a [PortOpener] that, as a plugin that has been restarted,
// can take again a port that peers know.
type PortReopener interface {
	// ReopenPort is like OpenPort, for one port only.
	ReopenPort(ctx context.Context, port uint32) error
}

// A GroupJoiner is a transport that can receive further multicast groups, as
// network partitions ask.
type GroupJoiner interface {
	// SetGroups replaces the groups that are received, besides those of the link,
	// at the domain's multicast port for data. They outlast changes of the link.
	// One that cannot be joined does not stop the rest. It may be called from
	// within Receive.
	SetGroups(ctx context.Context, groups []Group) error
}

// A Group is a multicast group to receive.
type Group struct {
	Address netip.Addr
	// Source is the one sender of a source-specific group, and otherwise zero.
	Source netip.Addr
}

// A Configurable is a transport, strategy or policy that takes Param elements.
// Served as a plugin, it gets only those it declares: any other is an error.
type Configurable interface {
	Params() []Param
}

// A Param declares one key of [Settings.Params].
type Param struct {
	Name string
	Help string // one line, with the default
}

// A ParamError from the Open of any kind of plugin says which Param is
// wrong or missing. The user is then shown its place in the configuration.
type ParamError struct {
	Name string
	Err  error // it must not quote a secret
}

func (e *ParamError) Error() string { return "Param " + e.Name + ": " + e.Err.Error() }

func (e *ParamError) Unwrap() error { return e.Err }

// A Receiver is the runtime, as a transport sees it. Its methods may be called
// from many goroutines, and before Open has returned, but never from within Send.
type Receiver interface {
	// Receive processes a batch on the calling goroutine.
	Receive(batch []Datagram)
	// LinkChanged replaces what Open returned, as when an address changes.
	LinkChanged(link Link)
	// Failed reports that the transport has stopped carrying datagrams.
	Failed(err error)
}

// A Link describes where a transport receives and what it can reach.
type Link struct {
	// Kind is the kind of locator that the transport can send to.
	Kind rtps.LocatorKind

	// Down says that the transport carries nothing for now, and expects to again.
	// Its addresses stay advertised, and peers are reached by another if they can be.
	Down bool

	// Meta and Data are advertised to peers, for discovery and for the
	// application's samples. Peers ignore a locator whose Port is 0.
	Meta, Data Locators

	// Announce lists where peers may be listening for announcements: a
	// multicast group, or the well-known ports of this host. With several
	// interfaces, the group is listed [Through] or [Via] each.
	Announce []rtps.Locator

	// Networks lists the directly attached networks, best first. It guides the
	// choice among the addresses of a peer.
	Networks []netip.Prefix

	// Interfaces is empty, or says which interface is on each of the Networks.
	// The unicast locators are then in that order too.
	Interfaces []Interface

	// SourceSpecific says that the transport may send to source-specific groups,
	// from its unicast address, and join them.
	SourceSpecific bool

	// MaxDatagram is the largest datagram that travels in one piece, in bytes.
	MaxDatagram int

	// ReceiveBuffer is how many bytes of datagrams can wait to be received
	// before some are dropped, or 0 if that is unknown.
	ReceiveBuffer int
}

// An Interface is a network interface that a transport uses.
type Interface struct {
	Name string
	// Element is the index in [network.Settings.Interfaces] that selected it, or
	// -1 if none did.
	Element int
}

// Locators lists the addresses for one kind of traffic. Multicast is empty
// unless the transport may both send and receive that traffic by multicast.
type Locators struct {
	Unicast, Multicast []rtps.Locator
}
