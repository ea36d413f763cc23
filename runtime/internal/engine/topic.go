package engine

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A Topic is what an endpoint needs to know of its topic.
type Topic struct {
	Name, Type string
	Keyed      bool
	Keys       history.Keys
	// FlattenKey is that of a [reliability.Writer].
	FlattenKey func(key []byte) []byte
	// Compile returns the Accepts of a reader's filter, or nil if it cannot.
	Compile func(wire.ContentFilter) func(payload []byte) bool
}

type topicName struct{ name, typeName string }

// A definition is shared by a participant's topics of one name and type.
type definition struct {
	guid  rtps.GUID
	users int
}

// DefineTopic lists a topic until ForgetTopic is called as often, and announces
// it under Discovery/EnableTopicDiscoveryEndpoints.
func (p *Participant) DefineTopic(topic Topic, policies qos.Set) error {
	return p.define(topic, policies, 1)
}

// RedefineTopic changes the QoS that is listed.
func (p *Participant) RedefineTopic(topic Topic, policies qos.Set) error {
	return p.define(topic, policies, 0)
}

func (p *Participant) define(topic Topic, policies qos.Set, newUsers int) error {
	name := topicName{topic.Name, topic.Type}
	return p.engine.try(func(now time.Time) error {
		d, known := p.topics[name]
		if !known || p.closing {
			key, err := p.nextEntityKey()
			if err != nil {
				return err
			}
			d.guid = rtps.GUID{Prefix: p.presence.Prefix, Entity: wire.TopicID(key)}
		}
		description := p.engine.describe(topic, policies)
		description.GUID = d.guid
		payload, err := description.Marshal(wire.LittleEndian)
		if err == nil {
			p.topics[name] = definition{d.guid, d.users + newUsers}
			p.announcer.publish(qos.TopicEntity, d.guid, payload, 0)
			p.engine.directory.PutEndpoint(now, qos.TopicEntity, description)
		}
		return err
	})
}

// ForgetTopic undoes a DefineTopic.
func (p *Participant) ForgetTopic(topic Topic) {
	name := topicName{topic.Name, topic.Type}
	p.engine.withDirectory(func(now time.Time) {
		switch d := p.topics[name]; {
		case p.closing:
		case d.users > 1:
			p.topics[name] = definition{d.guid, d.users - 1}
		default:
			delete(p.topics, name)
			p.withdrawTopic(now, d.guid)
		}
	})
}

func (p *Participant) withdrawTopic(now time.Time, guid rtps.GUID) {
	p.engine.directory.RemoveEndpoint(now, guid)
	p.announcer.retract(qos.TopicEntity, guid)
}
