// Package discovery finds participants (SPDP), keeps their endpoints (SEDP), and
// decides which of those match the local ones (RTPS 2.5, 8.5).
//
// A [Directory] is a state machine without I/O, locks or a clock, shared by all
// the participants of a runtime. docs/discovery.md explains the protocol.
package discovery

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/runtime/internal/reliability"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

// Hooks is how a directory acts on the writers and readers of its runtime. A
// hook must not call the directory.
type Hooks interface {
	// Match tells a local endpoint, built-in or not, of a counterpart. It is
	// called again when the route or the counterpart changes.
	Match(now time.Time, local rtps.GUID, counterpart Counterpart)
	Unmatch(now time.Time, local, remote rtps.GUID)
	// Refuse tells a local endpoint why it cannot match another, once for each
	// set of reasons.
	Refuse(local, remote rtps.GUID, conflicts []qos.Conflict)
	// Consult says that one of the Judges has a [Directory.NextQuestion].
	Consult(judge int)
	// RosterChanged gives the writers that a publisher of group scope now has.
	RosterChanged(publisher rtps.GUID, writers []rtps.EntityID)
	// Listed reports a new or changed entry of a catalogue, or with a nil entry
	// that it is gone.
	Listed(c Catalogue, key rtps.GUID, entry Entry)
	// Probe has a local reader ask a remote writer for a sign of life.
	Probe(now time.Time, reader, writer rtps.GUID)
	// PeerChanged reports a new peer, new data of one, or with a nil pulse that
	// it is gone.
	PeerChanged(peer rtps.Prefix, pulse *Pulse)
}

// A Counterpart is the other end of a match.
type Counterpart struct {
	reliability.Remote
	// Description is nil for a built-in endpoint. It is valid only during the hook.
	Description *wire.Endpoint
	Pulse       *Pulse // nil within the runtime
	// Roster lists the writers of a writer's publisher, at group scope.
	Roster []rtps.EntityID
}

// Options is what a directory works with.
type Options struct {
	Config   *xmlconfig.Config
	Identity Identity
	Sender   *outbox.Sender
	Hooks    Hooks
	Listen   event.Listener
	Random   *rand.Rand
	// Self is the locator by which the runtime's own endpoints reach each other.
	Self rtps.Locator
	// Partitions has the addresses of each network partition.
	Partitions [][]netip.Addr
	// CanJoin says that the transport can receive the [Directory.Groups].
	CanJoin bool
	// Judges have a say in the matches of the topics for which they return true.
	Judges []func(topic string) bool
}

// A Directory knows who is in a domain.
type Directory struct {
	Options
	links []transports.Link // best first
	link  transports.Link   // the [Primary] one

	locals []*local
	announcer
	probes
	groupsChanged bool

	peers    map[rtps.Prefix]*peer
	departed map[rtps.Prefix]term // during which they are not discovered again

	warnedOfTag bool

	endpoints     map[rtps.GUID]*endpoint
	topics        map[string]*topic
	owned         map[rtps.Prefix]endpointSet // remote endpoints, by their participant
	rosters       map[rtps.GUID][]rtps.EntityID
	definitions   map[rtps.GUID]*definition
	questions     map[int]map[*question]struct{} // by judge
	announcedSize int                            // of all remote endpoints
}

// New returns a directory without participants.
func New(options Options) *Directory {
	return &Directory{
		Options:     options,
		peers:       map[rtps.Prefix]*peer{},
		probes:      probes{lost: map[rtps.Locator]term{}},
		departed:    map[rtps.Prefix]term{},
		endpoints:   map[rtps.GUID]*endpoint{},
		topics:      map[string]*topic{},
		owned:       map[rtps.Prefix]endpointSet{},
		rosters:     map[rtps.GUID][]rtps.EntityID{},
		definitions: map[rtps.GUID]*definition{},
		questions:   map[int]map[*question]struct{}{},
	}
}

// Primary returns the link whose networks, groups and ports are used: the first
// that is attached to a network, or else the first. The others only unicast.
func Primary(links []transports.Link) int {
	return max(slices.IndexFunc(links, func(l transports.Link) bool { return len(l.Networks) > 0 }), 0)
}

// SetLinks says where the runtime can be reached, at the start and whenever that
// changes. The best link comes first, and each has its own kind.
func (d *Directory) SetLinks(now time.Time, links ...transports.Link) {
	d.links, d.link = links, links[Primary(links)]
	for _, p := range d.peers {
		d.reroute(now, p)
		d.reintroduce(now, p)
	}
	d.announceChange(now)
}

// Deadline returns when Tick is next due, or zero.
func (d *Directory) Deadline() time.Time {
	next := d.announceAt
	for _, p := range d.peers {
		next = deadline.Earliest(next, deadline.Earliest(deadline.Earliest(p.answerAt, p.checkAt), p.echoAt))
	}
	return next
}

// Tick does what has come due.
func (d *Directory) Tick(now time.Time) {
	if deadline.Due(d.announceAt, now) {
		d.announce(now)
	}
	d.answerNewcomers(now)
	for _, p := range d.peers {
		if deadline.Due(p.echoAt, now) {
			d.testPaths(now, p)
		}
		if deadline.Due(p.checkAt, now) {
			d.checkLease(now, p)
		}
	}
}

func (d *Directory) emit(now time.Time, e event.Event) {
	if d.Listen != nil {
		d.Listen(now, e)
	}
}
