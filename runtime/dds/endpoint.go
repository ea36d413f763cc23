package dds

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

var (
	errOtherParticipant = errors.New("the topic belongs to another participant")
	errBuiltinQoS       = fmt.Errorf("%w: the policies of a built-in topic cannot be changed", qos.ErrImmutable)
)

// An endpoint is what writers and readers have in common.
type endpoint struct {
	kind      qos.Entity
	topicName string
	// topic is nil for a built-in one, and group unless the application gave one.
	topic, group *parent
	core         endpointCore
	self         AnyReader // of a reader
	// qosChanged, if not nil, is called after each change.
	qosChanged func()
	// overrides has the name of each policy that the endpoint was given itself.
	overrides sync.Map
}

// An endpointCore is a writer or reader of the engine.
type endpointCore interface {
	GUID() rtps.GUID
	QoS() qos.Set
	SetQoS(edit func(*qos.Set) error) error
	Enable() error
	StatusChanged() <-chan struct{}
	Close() error
}

// open resolves the endpoint's policies, and has create make its core. No parent
// can change or close in between.
func (e *endpoint) open(p *Participant, own []qos.Policy, create func(qos.Set) (endpointCore, error)) error {
	inherited := p.bequest()
	for _, parent := range e.parents() {
		parent.mu.Lock()
		defer parent.mu.Unlock()
		if parent.closed {
			return ErrClosed
		} else if parent.owner != p.raw {
			return errOtherParticipant
		}
		inherited = slices.Concat(inherited, parent.policies)
	}
	if e.group != nil {
		inherited = append(inherited, qos.AutoEnable(e.group.set.AutoEnable))
	}
	set, err := qos.Resolve(e.kind, inherited, own)
	if err == nil && e.group != nil {
		err = checkPresentation(&set, &e.group.set, e.group.kind)
	}
	if err == nil {
		e.core, err = create(set)
	}
	if err != nil {
		return err
	}
	e.noteOverrides(own)
	for _, parent := range e.parents() {
		parent.children[e.GUID()] = e
	}
	return nil
}

func (e *endpoint) noteOverrides(policies []qos.Policy) {
	for _, p := range policies {
		e.overrides.Store(p.String(), struct{}{})
	}
}

// inherit applies those of a parent's changes that nothing nearer overrides.
func (e *endpoint) inherit(from *parent, changes []qos.Policy) error {
	changes = slices.DeleteFunc(slices.Clone(changes), func(p qos.Policy) bool {
		_, own := e.overrides.Load(p.String())
		return own || from == e.topic && e.group != nil && e.group.has(p)
	})
	if len(changes) == 0 {
		return nil
	}
	return e.setQoS(changes)
}

func (e *endpoint) parents() []*parent {
	return slices.DeleteFunc([]*parent{e.topic, e.group}, func(p *parent) bool { return p == nil })
}

func checkPresentation(own, groups *qos.Set, group qos.Entity) error {
	if own.AccessScope != groups.AccessScope || own.CoherentAccess != groups.CoherentAccess || own.OrderedAccess != groups.OrderedAccess {
		return fmt.Errorf("%w: Presentation differs from that of the %s, so set it only there", qos.ErrInconsistent, group)
	}
	return nil
}

// GUID returns the identity by which peers know the endpoint.
func (e *endpoint) GUID() rtps.GUID { return e.core.GUID() }

// TopicName returns the name of the endpoint's topic.
func (e *endpoint) TopicName() string { return e.topicName }

// QoS returns the policies in force.
func (e *endpoint) QoS() qos.Set { return e.core.QoS() }

// SetQoS changes all of the given policies or none, and makes and ends matches to
// suit. Once the endpoint is enabled, some fail with [qos.ErrImmutable].
func (e *endpoint) SetQoS(policies ...qos.Policy) error {
	err := e.setQoS(policies)
	if err == nil {
		e.noteOverrides(policies)
	}
	return failure("set the QoS of a "+e.kind.String()+" of", e.topicName, err)
}

func (e *endpoint) setQoS(policies []qos.Policy) error {
	if e.topic == nil {
		return errBuiltinQoS
	}
	err := e.core.SetQoS(func(set *qos.Set) error {
		next, err := qos.Update(e.kind, *set, nil, policies)
		if err == nil && e.group != nil {
			err = checkPresentation(&next, set, e.group.kind)
		}
		*set = next
		return err
	})
	if err == nil && e.qosChanged != nil {
		e.qosChanged()
	}
	return err
}

// Enable announces an endpoint that was created under AutoEnable(false). On any
// other it has no effect.
func (e *endpoint) Enable() error {
	return failure("enable a "+e.kind.String()+" of", e.topicName, e.core.Enable())
}

// StatusChanged returns a channel, for use in a select, that can be received from
// once after the status has changed. It therefore serves one goroutine; any number
// can call Listen. It is closed with the endpoint.
func (e *endpoint) StatusChanged() <-chan struct{} { return e.core.StatusChanged() }

func (e *endpoint) Close() error {
	err := e.core.Close()
	for _, parent := range e.parents() {
		parent.disown(e.GUID())
	}
	return err
}
