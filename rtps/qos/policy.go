package qos

import (
	"fmt"
	"time"
)

// A Policy sets one aspect of an entity's QoS. Of two that set the same aspect,
// the later wins.
type Policy struct {
	name     string
	entities entitySet
	apply    func(*Set)
	fault    error
}

// String returns the name of the function that made the policy.
func (p Policy) String() string { return p.name }

type entitySet uint8

const (
	onParticipant entitySet = 1 << ParticipantEntity
	onTopic       entitySet = 1 << TopicEntity
	onWriter      entitySet = 1 << WriterEntity
	onReader      entitySet = 1 << ReaderEntity
	onPublisher   entitySet = 1 << PublisherEntity
	onSubscriber  entitySet = 1 << SubscriberEntity

	onData  = onTopic | onWriter | onReader
	onGroup = onPublisher | onSubscriber
)

// require marks p as faulty unless ok, so that the error surfaces where the
// entity is created.
func (p Policy) require(ok bool, fault string) Policy {
	if !ok {
		p.fault = fmt.Errorf("%w: %s %s", ErrInconsistent, p.name, fault)
	}
	return p
}

func policy(name string, entities entitySet, apply func(*Set)) Policy {
	return Policy{name: name, entities: entities, apply: apply}
}

func counted(name string, entities entitySet, n int, apply func(*Set)) Policy {
	return policy(name, entities, apply).require(isCount(n), countFault)
}

func timed(name string, entities entitySet, d time.Duration, apply func(*Set)) Policy {
	return policy(name, entities, apply).require(d >= 0, "must not be negative")
}

func periodic(name string, entities entitySet, d time.Duration, apply func(*Set)) Policy {
	return policy(name, entities, apply).require(d > 0, "must be positive")
}

const (
	countFault = "must be from 1 to 2147483647"
	kindFault  = "has an unknown kind"
)

// isCount reports whether n is positive and fits the 32 bits that it travels in.
func isCount(n int) bool { return n > 0 && int64(n) < 1<<31 }
