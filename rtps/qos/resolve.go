package qos

import (
	"errors"
	"fmt"
	"time"
)

// ErrInconsistent is matched by the error for a policy that has a faulty value,
// contradicts another, or does not apply to its entity.
var ErrInconsistent = errors.New("inconsistent QoS")

// An Entity is a kind of thing that has QoS.
type Entity uint8

// The entities.
const (
	ParticipantEntity Entity = iota
	TopicEntity
	WriterEntity
	ReaderEntity
	PublisherEntity
	SubscriberEntity
)

func (e Entity) String() string {
	return name(e, "participant", "topic", "writer", "reader", "publisher", "subscriber")
}

// Default returns the QoS that the standard gives an entity (2.2.3).
func Default(entity Entity) Set {
	s := Set{
		MaxBlockingTime:    100 * time.Millisecond,
		History:            History{Depth: 1},
		Deadline:           Infinite,
		LivelinessLease:    Infinite,
		Lifespan:           Infinite,
		AutoDispose:        DisposeOnUnregister,
		AutoPurgeNoWriters: Infinite,
		AutoPurgeDisposed:  Infinite,
		AutoEnable:         true,
	}
	if entity == WriterEntity {
		s.Reliability = ReliabilityReliable
	}
	return s
}

// Resolve returns the QoS of an entity: the default, then those inherited
// policies that apply to it, then its own.
func Resolve(entity Entity, inherited, own []Policy) (Set, error) {
	return Update(entity, Default(entity), inherited, own)
}

// Update is like [Resolve], and starts from s.
func Update(entity Entity, s Set, inherited, own []Policy) (Set, error) {
	for _, p := range inherited {
		if p.fault != nil {
			return Set{}, p.fault
		}
		if p.appliesTo(entity) {
			p.apply(&s)
		}
	}
	service := s.durabilityService()
	for _, p := range own {
		switch {
		case p.apply == nil:
			return Set{}, fmt.Errorf("%w: the zero Policy sets nothing", ErrInconsistent)
		case p.fault != nil:
			return Set{}, p.fault
		case !p.appliesTo(entity):
			return Set{}, fmt.Errorf("%w: %s does not apply to a %s", ErrInconsistent, p.name, entity)
		}
		p.apply(&s)
	}
	if entity == WriterEntity && s.Durability == DurabilityVolatile && s.durabilityService() != service {
		return Set{}, fmt.Errorf("%w: a durable history needs TransientLocal", ErrInconsistent)
	}
	return s, s.check()
}

func (p Policy) appliesTo(entity Entity) bool { return p.entities&(1<<entity) != 0 }
