package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

var (
	errOutOfEntityIDs = fmt.Errorf("the runtime has created %d entities, which is the limit", wire.MaxEntityKey)
	errSquashedData   = errors.New("with Internal/SquashParticipants only the first participant can have user data")
	errNoPorts        = errors.New(`the transport cannot give each participant a port, as Compatibility/ManySocketsMode "many" asks`)
)

// A Participant is a participant as the application has it.
type Participant struct {
	engine *Engine
	// presence is its identity on the wire, and announcer the one whose built-in
	// writers announce its endpoints. Either may be another participant's.
	presence, announcer *presence
	guest               bool // the presence is another participant's
	assertor            assertor

	// Guarded by Engine.mu.
	endpoints map[rtps.GUID]member
	topics    map[topicName]definition
	closing   bool

	close  func() error
	closed chan struct{}
}

// A member is a participant's writer or reader.
type member interface {
	Close() error
	relocate(now time.Time)
}

// A presence is a participant as the network sees it. It lasts for as long as
// any participant of the runtime relies on it.
type presence struct {
	discovery.Participant
	builtins
	host  *presence // whose built-in endpoints it relies on, or nil
	users int
}

// NewParticipant creates and announces a participant.
func (e *Engine) NewParticipant(userData []byte) (*Participant, error) {
	description := discovery.Participant{UserData: userData}
	if err := description.Check(); err != nil {
		return nil, err
	}
	port, err := e.openPort()
	if err != nil {
		return nil, err
	}
	description.Port = port

	p := &Participant{engine: e, endpoints: map[rtps.GUID]member{}, topics: map[topicName]definition{}}
	p.assertor.participant, p.assertor.leases, p.assertor.timer.fire = p, map[*Writer]lease{}, p.assertor.tick
	p.close, p.closed = sync.OnceValue(p.closeOnce), make(chan struct{})
	err = ErrClosed
	e.withDirectory(func(now time.Time) {
		if e.closing {
			return
		}
		if limit := e.config.Internal.MaxParticipants; limit > 0 && len(e.participants) >= limit {
			err = fmt.Errorf("the runtime has %d participants, which is Internal/MaxParticipants", limit)
			return
		}
		if p.presence, err = e.presenceFor(now, description); err != nil {
			return
		}
		p.guest = p.presence.users > 0
		p.presence.users++
		if p.announcer = p.presence; len(p.presence.writers) == 0 {
			p.announcer = p.presence.host
		}
		e.participants = append(e.participants, p)
	})
	if err != nil || p.presence.Port != port {
		err = errors.Join(err, e.closePort(port))
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// presenceFor applies Internal/SquashParticipants and BuiltinEndpointSet.
func (e *Engine) presenceFor(now time.Time, description discovery.Participant) (*presence, error) {
	writers, readers := wire.HasAnnouncementWriter, wire.HasAnnouncementReader
	for _, topic := range wire.BuiltinTopics() {
		if topic.Writer != wire.TopicsWriter || e.config.Discovery.TopicEndpoints {
			writers, readers = writers|topic.HasWriter, readers|topic.HasReader
		}
	}
	options := &e.config.Internal
	var host *presence
	if len(e.participants) > 0 && (options.SquashParticipants || options.BuiltinEndpointSet != xmlconfig.EndpointsFull) {
		if host = e.participants[0].presence; host.host != nil {
			host = host.host
		}
	}
	if host != nil && options.SquashParticipants {
		if len(description.UserData) > 0 && !bytes.Equal(description.UserData, host.UserData) {
			return nil, errSquashedData
		}
		return host, nil
	}

	e.lastSerial++
	description.Prefix, description.Name = e.identity.Prefix(e.lastSerial), e.names.next()
	description.Announcer, description.Builtins = description.Prefix, writers|readers
	if host != nil {
		host.users++
		description.Builtins = writers
		if options.BuiltinEndpointSet == xmlconfig.EndpointsMinimal {
			description.Announcer, description.Builtins = host.Prefix, 0
		}
	}
	p := &presence{Participant: description, builtins: e.newBuiltins(description.Prefix, description.Builtins), host: host}
	e.directory.AddParticipant(now, description)
	return p, nil
}

// release returns the ports of the presences that have ended.
func (e *Engine) release(now time.Time, p *presence) (ports []uint32) {
	for ; p != nil; p = p.host {
		if p.users--; p.users > 0 {
			break
		}
		e.directory.RemoveParticipant(now, p.Prefix)
		p.close()
		ports = append(ports, p.Port)
	}
	return ports
}

func (e *Engine) openPort() (uint32, error) {
	if e.config.Compatibility.ManySocketsMode != xmlconfig.SocketsMany {
		return 0, nil
	}
	opener, ok := e.primary.(transports.PortOpener)
	if !ok {
		return 0, errNoPorts
	}
	return opener.OpenPort(context.Background())
}

func (e *Engine) closePort(port uint32) error {
	if opener, ok := e.primary.(transports.PortOpener); ok && port != 0 {
		return opener.ClosePort(port)
	}
	return nil
}

// GUID returns the participant's identity on the wire.
func (p *Participant) GUID() rtps.GUID {
	return rtps.GUID{Prefix: p.presence.Prefix, Entity: wire.ParticipantEntity}
}

// Closed reports whether Close has been called.
func (p *Participant) Closed() bool {
	p.engine.mu.Lock()
	defer p.engine.mu.Unlock()
	return p.closing
}

// Close closes the participant's endpoints, letting its writers linger, and says goodbye.
func (p *Participant) Close() error { return p.close() }

func (p *Participant) closeOnce() error {
	e := p.engine
	var endpoints []member
	e.withDirectory(func(time.Time) { p.closing, endpoints = true, slices.Collect(maps.Values(p.endpoints)) })
	close(p.closed)
	err := CloseAll(endpoints)

	var ports []uint32
	e.withDirectory(func(now time.Time) {
		for _, topic := range p.topics {
			p.withdrawTopic(now, topic.guid)
		}
		e.participants = slices.DeleteFunc(e.participants, func(other *Participant) bool { return other == p })
		ports = e.release(now, p.presence)
	})
	for _, port := range ports {
		err = errors.Join(err, e.closePort(port))
	}
	return err
}

// SetUserData announces the participant's new data.
func (p *Participant) SetUserData(data []byte) error {
	return p.engine.try(func(now time.Time) error {
		switch err := (&discovery.Participant{UserData: data}).Check(); {
		case err != nil:
			return err
		case p.closing:
			return ErrClosed
		case p.guest:
			return errSquashedData
		}
		p.presence.UserData = data
		p.engine.directory.SetUserData(now, p.presence.Prefix, data)
		return nil
	})
}

func (p *Participant) addEndpoint(
	description wire.Endpoint, keyed bool, id func(key uint32, keyed bool) rtps.EntityID, create func(time.Time, wire.Endpoint) error,
) error {
	defer func() { p.engine.awaitLocalMatches(description.GUID) }()
	return p.withEntityKey(func(now time.Time, key uint32) error {
		description.GUID, description.Name = rtps.GUID{Prefix: p.presence.Prefix, Entity: id(key, keyed)}, p.engine.names.next()
		return create(now, description)
	})
}

// describe leaves the GUID to the caller.
func (e *Engine) describe(topic Topic, policies qos.Set) wire.Endpoint {
	return wire.Endpoint{Topic: topic.Name, Type: topic.Type, QoS: policies, Explicit: e.config.Compatibility.ExplicitlyPublishQosSetToDefault}
}

// withEntityKey runs f under the lock of discovery.
func (p *Participant) withEntityKey(f func(now time.Time, key uint32) error) error {
	return p.engine.try(func(now time.Time) error {
		key, err := p.nextEntityKey()
		if err != nil {
			return err
		}
		return f(now, key)
	})
}

func (p *Participant) nextEntityKey() (uint32, error) {
	switch e := p.engine; {
	case p.closing:
		return 0, ErrClosed
	case e.lastEntityKey == wire.MaxEntityKey:
		return 0, errOutOfEntityIDs
	default:
		e.lastEntityKey++
		return e.lastEntityKey, nil
	}
}
