package dds

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// A parent is an entity whose policies writers and readers inherit: a
// participant, a topic, a publisher or a subscriber. Their locks are taken in
// that order.
type parent struct {
	kind  qos.Entity
	owner *engine.Participant

	mu       sync.Mutex
	policies []qos.Policy
	set      qos.Set
	children map[rtps.GUID]*endpoint
	closed   bool
}

func (p *parent) init(kind qos.Entity, inherited, own []qos.Policy) (err error) {
	p.kind, p.policies, p.children = kind, slices.Clone(own), map[rtps.GUID]*endpoint{}
	p.set, err = qos.Resolve(kind, inherited, own)
	return err
}

// QoS returns the policies in force.
func (p *parent) QoS() qos.Set {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.set.Clone()
}

// has reports whether the parent was given a policy of the same name.
func (p *parent) has(policy qos.Policy) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return includes(p.policies, policy)
}

func includes(policies []qos.Policy, policy qos.Policy) bool {
	return slices.ContainsFunc(policies, func(p qos.Policy) bool { return p.String() == policy.String() })
}

func (p *parent) checkOpen() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || p.owner.Closed() {
		return ErrClosed
	}
	return nil
}

// change applies policies, once announce, if not nil, has accepted the result.
func (p *parent) change(policies []qos.Policy, announce func(qos.Set) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("set the QoS of a %s: %w", p.kind, err)
		}
	}()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || p.owner.Closed() {
		return ErrClosed
	}
	before := p.set
	after, err := qos.Update(p.kind, before, nil, policies)
	if err == nil {
		err = qos.CheckChange(&before, &after)
	}
	if err == nil && announce != nil {
		err = announce(after)
	}
	if err != nil {
		return err
	}
	superseded := func(old qos.Policy) bool { return includes(policies, old) }
	p.set, p.policies = after, append(slices.DeleteFunc(slices.Clone(p.policies), superseded), policies...)
	return p.handDown(policies)
}

// handDown passes on the changes that endpoints announce on their parents' behalf.
func (p *parent) handDown(policies []qos.Policy) (err error) {
	announced := []qos.Policy{qos.Partition(), qos.TopicData(nil), qos.GroupData(nil)}
	changes := slices.DeleteFunc(slices.Clone(policies), func(p qos.Policy) bool { return !includes(announced, p) })
	for _, child := range p.children {
		err = errors.Join(err, unlessClosed(child.inherit(p, changes)))
	}
	return err
}

func unlessClosed(err error) error {
	if errors.Is(err, ErrClosed) {
		return nil
	}
	return err
}

func (p *parent) endpoints() []*endpoint {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Values(p.children))
}

func (p *parent) enableAll() error {
	err := p.checkOpen()
	for _, child := range p.endpoints() {
		err = errors.Join(err, unlessClosed(child.Enable()))
	}
	return err
}

func (p *parent) closeAll() error {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	return engine.CloseAll(p.endpoints())
}

func (p *parent) disown(child rtps.GUID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.children, child)
}
