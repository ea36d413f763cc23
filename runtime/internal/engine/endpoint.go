package engine

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

// ErrNotEnabled is returned by an endpoint that has yet to be enabled.
var ErrNotEnabled = errors.New("not enabled")

// An endpoint is what writers and readers have in common.
type endpoint struct {
	monitor
	guid        rtps.GUID
	kind        qos.Entity
	participant *Participant // nil for an endpoint of the protocol itself
	timer       timer

	// These change only under both Engine.mu and the endpoint's lock.
	description  wire.Endpoint
	enabled      bool
	unannounced  bool                // discovery does not know it, although it is enabled
	announcement rtps.SequenceNumber // in SEDP, or 0 while peers are not told

	status    Status
	news      signal
	newsToken chan struct{}
}

func (p *endpoint) init(e *Engine, mu *sync.Mutex, kind qos.Entity, description wire.Endpoint) {
	p.engine, p.mu, p.kind, p.guid, p.description = e, mu, kind, description.GUID, description
	p.newsToken = make(chan struct{}, 1)
}

func (p *endpoint) local() reliability.Local {
	e := p.engine
	local := reliability.Local{
		GUID: p.guid, Topic: p.description.Topic, QoS: &p.description.QoS,
		Config: e.config, Out: e.sender.New(p.guid.Prefix), Listen: e.listen,
	}
	if e.meter != nil {
		local.Meter = e.meter(local.Topic)
	}
	if p.isApplications() {
		local.Adopt = e.adopt
	}
	return local
}

func (p *endpoint) isApplications() bool {
	return wire.IsWriter(p.guid.Entity) || wire.IsReader(p.guid.Entity)
}

// GUID returns the endpoint's identity.
func (p *endpoint) GUID() rtps.GUID { return p.guid }

// QoS returns a copy of the endpoint's policies.
func (p *endpoint) QoS() qos.Set {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.description.QoS.Clone()
}

// checkOpen is called under the endpoint's lock.
func (p *endpoint) checkOpen() error {
	switch {
	case p.closed:
		return ErrClosed
	case !p.enabled:
		return ErrNotEnabled
	default:
		return nil
	}
}

// A revision is a change to an endpoint. It happens whole or not at all.
type revision struct {
	edit   func(*wire.Endpoint) error // works on a copy, and may be nil
	enable bool
	// apply runs under the endpoint's lock, once the description has changed.
	// Until the endpoint was enabled, any policy may have.
	apply func(now time.Time, wasEnabled bool)
}

// revise changes an endpoint, and announces it if it is enabled. Engine.mu is held.
func (p *endpoint) revise(now time.Time, r revision) error {
	if _, open := p.participant.endpoints[p.guid]; !open {
		return ErrClosed
	}
	next, wasEnabled := p.description, p.enabled
	if r.edit != nil {
		if err := r.edit(&next); err != nil {
			return err
		}
	} else if wasEnabled {
		return nil
	}
	public := p.engine.directory.Place(p.kind, &next)
	payload, err := next.Marshal(wire.LittleEndian)
	if wasEnabled {
		err = cmp.Or(qos.CheckChange(&p.description.QoS, &next.QoS), err)
	}
	if err != nil {
		return err
	}

	p.mu.Lock()
	if p.closed {
		p.mu.Unlock()
		return ErrClosed
	}
	p.description, p.enabled = next, wasEnabled || r.enable
	r.apply(now, wasEnabled)
	p.mu.Unlock()

	if p.enabled && !p.unannounced {
		if public {
			p.announcement = p.participant.announcer.publish(p.kind, p.guid, payload, 0)
		} else {
			p.retract()
		}
		p.engine.directory.PutEndpoint(now, p.kind, next)
	}
	return nil
}

// relocate announces the endpoint again if a new link changes its own locators.
func (p *endpoint) relocate(now time.Time) {
	was, next := &p.description, p.description
	p.engine.directory.Place(p.kind, &next)
	if !slices.Equal(next.Unicast, was.Unicast) || !slices.Equal(next.Multicast, was.Multicast) || next.FavoursSSM != was.FavoursSSM {
		// It fails only for an endpoint that is closing.
		_ = p.revise(now, revision{edit: func(*wire.Endpoint) error { return nil }, apply: func(time.Time, bool) {}})
	}
}

func (p *endpoint) retract() {
	if p.announcement != 0 {
		p.announcement = 0
		p.participant.announcer.retract(p.kind, p.guid)
	}
}

// withdraw takes a closed endpoint from its participant and from discovery.
func (p *endpoint) withdraw(then func(now time.Time)) {
	p.engine.withDirectory(func(now time.Time) {
		if p.enabled && !p.unannounced {
			p.engine.directory.RemoveEndpoint(now, p.guid)
			p.retract()
		}
		delete(p.participant.endpoints, p.guid)
		then(now)
	})
}

// minAlarm is the least time between the checks that a policy asks for, so that
// a period of nanoseconds cannot make a timer spin.
const minAlarm = time.Millisecond

func notBefore(due, now time.Time) time.Time {
	if soonest := now.Add(minAlarm); deadline.Due(due, soonest) {
		return soonest
	}
	return due
}
