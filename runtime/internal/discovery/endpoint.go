package discovery

import (
	"errors"
	"fmt"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// maxAnnouncedSize bounds what remote endpoints take together, each counting
// for its announcement and an overhead. That is about 400,000 usual ones.
const (
	maxAnnouncedSize = 512 << 20
	endpointOverhead = 1 << 10
)

// ErrTooManyEndpoints says that an announcement was well-formed, and refused.
var ErrTooManyEndpoints = errors.New("remote endpoints already take 512 MiB")

var errImpostor = errors.New("a peer announces an endpoint of this runtime")

// An endpoint is an application's writer, reader or topic, local or remote.
type endpoint struct {
	wire.Endpoint
	isLocal bool
	kind    qos.Entity
	matches endpointSet
	// ignoredBy is the IgnoredPartition that keeps a local endpoint from peers, if any.
	ignoredBy string
	// refusals has a digest of the conflicts with each endpoint that it cannot match.
	refusals map[*endpoint]uint64
	// questions has the pairs with it that wait for a judge.
	questions map[*endpoint]*question

	// A remote endpoint takes part in matching only while its participant is known.
	owner     *peer
	announcer *peer
	size      int
}

type endpointSet map[*endpoint]struct{}

func (e *endpoint) isWriter() bool { return e.kind == qos.WriterEntity }

// PutEndpoint adds or changes a local writer, reader or topic, of which the
// hooks can be told.
func (d *Directory) PutEndpoint(now time.Time, kind qos.Entity, description wire.Endpoint) {
	ignoredBy := d.ignoredBy(&description)
	if e := d.endpoints[description.GUID]; e != nil {
		d.noteGroups(e)
		e.ignoredBy = ignoredBy
		d.change(now, e, description)
		d.noteGroups(e)
		return
	}
	e := &endpoint{Endpoint: description, isLocal: true, kind: kind, matches: endpointSet{}, ignoredBy: ignoredBy}
	d.endpoints[e.GUID] = e
	d.noteGroups(e)
	d.enter(now, e)
}

// enter makes an endpoint take part. Its publisher's roster is told last, when
// its matches exist.
func (d *Directory) enter(now time.Time, e *endpoint) {
	d.list(e)
	if e.kind != qos.TopicEntity {
		enrolled := d.enrol(e)
		if d.joinTopic(now, e); enrolled {
			d.Hooks.RosterChanged(e.publisher(), d.rosters[e.publisher()])
		}
	}
}

func (d *Directory) change(now time.Time, e *endpoint, description wire.Endpoint) {
	description.Group = e.Group // its roster rests on that
	if e.Endpoint = description; !e.active() {
		return
	}
	d.relist(e)
	if e.kind != qos.TopicEntity {
		d.rematch(now, e)
	}
}

func (d *Directory) leave(now time.Time, e *endpoint) {
	if e.kind != qos.TopicEntity {
		d.leaveTopic(now, e)
		d.strikeOff(e)
	}
	d.unlist(e)
}

func (e *endpoint) active() bool { return e.isLocal || e.owner != nil }

// RemoveEndpoint unmatches a local endpoint.
func (d *Directory) RemoveEndpoint(now time.Time, guid rtps.GUID) {
	d.noteGroups(d.endpoints[guid])
	d.leave(now, d.endpoints[guid])
	delete(d.endpoints, guid)
}

// HandleEndpoint takes an SEDP sample, without becoming its owner.
func (d *Directory) HandleEndpoint(now time.Time, s *history.Sample) error {
	announcer := d.peers[s.Writer.Prefix]
	if announcer == nil || s.Seq <= announcer.processed[s.Writer.Entity] {
		return nil
	}
	announcer.processed[s.Writer.Entity] = s.Seq

	if s.Inline.Status != 0 {
		guid, err := wire.ParseDiscoveryKey(&s.Inline, s.Payload)
		if err != nil {
			return fmt.Errorf("endpoint's withdrawal: %w", err)
		}
		if e := d.endpoints[guid]; e != nil && e.announcer == announcer {
			d.removeRemote(now, e)
		}
		return nil
	}

	entity, isOfKind := qos.ReaderEntity, wire.IsReader
	switch s.Writer.Entity {
	case wire.PublicationsWriter:
		entity, isOfKind = qos.WriterEntity, wire.IsWriter
	case wire.TopicsWriter:
		entity, isOfKind = qos.TopicEntity, func(id rtps.EntityID) bool { return !wire.IsWriter(id) && !wire.IsReader(id) }
	}
	description, err := wire.ParseEndpoint(s.Payload, entity)
	if err != nil {
		return fmt.Errorf("endpoint announcement: %w", err)
	}
	if !isOfKind(description.GUID.Entity) {
		return nil // a vendor's own kind of entity
	}
	if d.Identity.Owns(description.GUID.Prefix) {
		return errImpostor
	}
	return d.putRemote(now, announcer, entity, description, len(s.Payload)+endpointOverhead)
}

func (d *Directory) putRemote(now time.Time, announcer *peer, kind qos.Entity, description wire.Endpoint, size int) error {
	if d.announcedSize+size > maxAnnouncedSize {
		return ErrTooManyEndpoints
	}
	if e := d.endpoints[description.GUID]; e != nil {
		if e.announcer == announcer && e.Topic == description.Topic && e.Type == description.Type {
			d.announcedSize += size - e.size
			e.size = size
			d.change(now, e, description)
		}
		return nil
	}
	e := &endpoint{Endpoint: description, kind: kind, matches: endpointSet{}, announcer: announcer, size: size}
	prefix := e.GUID.Prefix
	if d.owned[prefix] == nil {
		d.owned[prefix] = endpointSet{}
	}
	d.endpoints[e.GUID], d.owned[prefix][e], announcer.announced[e] = e, struct{}{}, struct{}{}
	d.announcedSize += size
	if owner := d.peers[prefix]; owner != nil {
		d.activate(now, e, owner)
	}
	return nil
}

func (d *Directory) removeRemote(now time.Time, e *endpoint) {
	d.deactivate(now, e)
	prefix := e.GUID.Prefix
	delete(d.endpoints, e.GUID)
	delete(e.announcer.announced, e)
	if delete(d.owned[prefix], e); len(d.owned[prefix]) == 0 {
		delete(d.owned, prefix)
	}
	d.announcedSize -= e.size
}

func (d *Directory) activate(now time.Time, e *endpoint, owner *peer) {
	e.owner = owner
	if e.kind != qos.TopicEntity {
		d.emit(now, event.EndpointDiscovered{Endpoint: e.GUID, IsWriter: e.isWriter(), Topic: e.Topic, Type: e.Type})
	}
	d.enter(now, e)
}

func (d *Directory) deactivate(now time.Time, e *endpoint) {
	if e.owner != nil {
		d.leave(now, e)
		e.owner = nil
	}
}
