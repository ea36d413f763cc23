package dds

import (
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/discovery"
)

// ParticipantInfo describes a participant. Its key is the GUID.
type ParticipantInfo struct {
	GUID rtps.GUID
	// Product names the DDS implementation, such as "Gyre" or "Cyclone DDS".
	Product  string
	UserData []byte
}

// EndpointInfo describes a writer or a reader. Its key is the GUID. A notice has
// all fields but QoS and Filter.
type EndpointInfo struct {
	GUID, Participant rtps.GUID
	Topic, Type       string
	// QoS has the policies that are announced, and defaults for the rest.
	QoS qos.Set
	// Filter is a reader's expression in SQL, if it has one.
	Filter string
}

// TopicInfo describes a topic. Its key is the Name and the Type.
type TopicInfo struct {
	Name, Type string
	// QoS is that of the topic that was announced last, or else of its first
	// writer or reader.
	QoS qos.Set
}

// NewParticipantsReader returns a reader of the built-in topic DCPSParticipant.
//
// The reader of a built-in topic starts with a sample for each entity that the
// runtime knows, its own included. It gets another when an entity comes or
// changes, and a [Disposed] notice when one goes. It is not announced, and its
// policies are fixed.
func (p *Participant) NewParticipantsReader() (*Reader[ParticipantInfo], error) {
	return newBuiltinReader(p, discovery.Participants, "DCPSParticipant", participantFormat{})
}

// NewPublicationsReader is like [Participant.NewParticipantsReader] for
// DCPSPublication, which lists writers.
func (p *Participant) NewPublicationsReader() (*Reader[EndpointInfo], error) {
	return newBuiltinReader(p, discovery.Publications, "DCPSPublication", endpointFormat{qos.WriterEntity})
}

// NewSubscriptionsReader is like [Participant.NewParticipantsReader] for
// DCPSSubscription, which lists readers.
func (p *Participant) NewSubscriptionsReader() (*Reader[EndpointInfo], error) {
	return newBuiltinReader(p, discovery.Subscriptions, "DCPSSubscription", endpointFormat{qos.ReaderEntity})
}

// NewTopicsReader is like [Participant.NewParticipantsReader] for DCPSTopic. A
// peer's topic that has no writer or reader is listed only if both sides set
// Discovery/EnableTopicDiscoveryEndpoints.
func (p *Participant) NewTopicsReader() (*Reader[TopicInfo], error) {
	return newBuiltinReader(p, discovery.Topics, "DCPSTopic", topicFormat{})
}

func newBuiltinReader[T any](p *Participant, c discovery.Catalogue, name string, f format[T]) (*Reader[T], error) {
	raw, err := p.raw.NewCatalogueReader(c, name)
	if err != nil {
		return nil, failure("new reader of", name, err)
	}
	return &Reader[T]{endpoint: endpoint{kind: qos.ReaderEntity, topicName: name, core: raw}, runtime: p.runtime, raw: raw, format: f}, nil
}

// In these formats a key is the first announcement of its entity.
type (
	participantFormat struct{}
	endpointFormat    struct{ kind qos.Entity }
	topicFormat       struct{}
)

func participantGUID(prefix rtps.Prefix) rtps.GUID {
	return rtps.GUID{Prefix: prefix, Entity: wire.ParticipantEntity}
}

func (participantFormat) decode(payload []byte, keyOnly bool, v *ParticipantInfo) error {
	p, err := wire.ParseParticipant(payload, 0)
	if *v = (ParticipantInfo{GUID: participantGUID(p.Prefix), Product: p.Product()}); !keyOnly {
		v.UserData = p.UserData
	}
	return err
}

func (participantFormat) instance(v *ParticipantInfo) Instance { return v.GUID.Bytes() }

func (f endpointFormat) decode(payload []byte, keyOnly bool, v *EndpointInfo) error {
	e, err := wire.ParseEndpoint(payload, f.kind)
	if *v = (EndpointInfo{GUID: e.GUID, Participant: participantGUID(e.GUID.Prefix), Topic: e.Topic, Type: e.Type}); !keyOnly {
		v.QoS, v.Filter = e.QoS, e.Filter.Expression
	}
	return err
}

func (endpointFormat) instance(v *EndpointInfo) Instance { return v.GUID.Bytes() }

func (topicFormat) decode(payload []byte, keyOnly bool, v *TopicInfo) error {
	e, err := wire.ParseEndpoint(payload, qos.TopicEntity)
	if *v = (TopicInfo{Name: e.Topic, Type: e.Type}); !keyOnly {
		v.QoS = e.QoS
	}
	return err
}

func (topicFormat) instance(v *TopicInfo) Instance { return discovery.TopicKey(v.Name, v.Type).Bytes() }
