package discovery

import (
	"crypto/md5"
	"net/netip"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A Catalogue is a built-in topic as applications read it (DDS 1.4, 2.2.5). It
// lists local entities too.
type Catalogue uint8

// The catalogues.
const (
	Participants Catalogue = iota
	Publications
	Subscriptions
	Topics
)

// An Entry is a [*wire.Participant] or a [*wire.Endpoint].
type Entry interface {
	Marshal(wire.Order) ([]byte, error)
}

// A definition is a topic's name and type, for as long as anything has them. Its
// GUID is their hash, and its QoS that of the topic that was announced last, or
// else of the first writer or reader.
type definition struct {
	wire.Endpoint
	users int
}

// TopicKey returns the GUID under which a topic is listed.
func TopicKey(name, typeName string) rtps.GUID {
	return rtps.GUIDFromBytes(md5.Sum([]byte(name + "\x00" + typeName)))
}

func definitionKey(e *endpoint) rtps.GUID { return TopicKey(e.Topic, e.Type) }

func participantGUID(prefix rtps.Prefix) rtps.GUID {
	return rtps.GUID{Prefix: prefix, Entity: wire.ParticipantEntity}
}

func (e *endpoint) catalogue() Catalogue {
	switch e.kind {
	case qos.WriterEntity:
		return Publications
	case qos.ReaderEntity:
		return Subscriptions
	default:
		return Topics
	}
}

func (d *Directory) list(e *endpoint) {
	key := definitionKey(e)
	if d.definitions[key] == nil {
		d.definitions[key] = &definition{}
		if e.kind != qos.TopicEntity {
			d.define(e)
		}
	}
	d.definitions[key].users++
	d.relist(e)
}

func (d *Directory) relist(e *endpoint) {
	if e.kind == qos.TopicEntity {
		d.define(e)
	} else {
		d.Hooks.Listed(e.catalogue(), e.GUID, &e.Endpoint)
	}
}

func (d *Directory) define(e *endpoint) {
	key := definitionKey(e)
	entry := &d.definitions[key].Endpoint
	*entry = wire.Endpoint{GUID: key, Topic: e.Topic, Type: e.Type, QoS: e.QoS}
	d.Hooks.Listed(Topics, key, entry)
}

func (d *Directory) unlist(e *endpoint) {
	if e.kind != qos.TopicEntity {
		d.Hooks.Listed(e.catalogue(), e.GUID, nil)
	}
	key := definitionKey(e)
	if d.definitions[key].users--; d.definitions[key].users == 0 {
		delete(d.definitions, key)
		d.Hooks.Listed(Topics, key, nil)
	}
}

// Entries returns what a catalogue lists now.
func (d *Directory) Entries(c Catalogue) map[rtps.GUID]Entry {
	entries := map[rtps.GUID]Entry{}
	switch c {
	case Participants:
		for _, l := range d.locals {
			entries[participantGUID(l.Prefix)] = d.describe(l, netip.Prefix{})
		}
		for _, p := range d.peers {
			entries[participantGUID(p.Prefix)] = &p.Participant
		}
	case Topics:
		for key, topic := range d.definitions {
			entries[key] = &topic.Endpoint
		}
	default:
		for guid, e := range d.endpoints {
			if e.active() && e.catalogue() == c {
				entries[guid] = &e.Endpoint
			}
		}
	}
	return entries
}
