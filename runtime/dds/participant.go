package dds

import (
	"bytes"
	"fmt"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// A Participant is a member of a domain, and contains topics, writers and readers.
// Most programs need one.
type Participant struct {
	parent
	runtime *Runtime
	raw     *engine.Participant
}

// NewParticipant creates a participant and announces it. It knows at once every
// peer that the runtime knows.
func (rt *Runtime) NewParticipant(policies ...qos.Policy) (*Participant, error) {
	p := &Participant{runtime: rt}
	err := p.init(qos.ParticipantEntity, nil, policies)
	if err == nil {
		p.raw, err = rt.engine.NewParticipant(p.set.UserData)
	}
	if err != nil {
		return nil, fmt.Errorf("new participant: %w", err)
	}
	p.owner = p.raw
	return p, nil
}

// bequest is all that other entities inherit: a participant's UserData is its own.
func (p *Participant) bequest() []qos.Policy {
	p.mu.Lock()
	defer p.mu.Unlock()
	return []qos.Policy{qos.AutoEnable(p.set.AutoEnable)}
}

// GUID returns the identity by which peers know the participant.
func (p *Participant) GUID() rtps.GUID { return p.raw.GUID() }

// SetQoS announces new UserData, or sets AutoEnable for what is created later.
func (p *Participant) SetQoS(policies ...qos.Policy) error {
	return p.change(policies, func(next qos.Set) error {
		if bytes.Equal(next.UserData, p.set.UserData) {
			return nil
		}
		return p.raw.SetUserData(next.UserData)
	})
}

// AssertLiveliness renews the lease of each of the participant's writers whose
// liveliness is manual by participant. So does any write of the participant.
func (p *Participant) AssertLiveliness() error { return p.raw.AssertLiveliness() }

// Close closes the participant's readers and writers, as [Writer.Close] does,
// and tells its peers that it has left. Further calls return the same result.
func (p *Participant) Close() error { return p.raw.Close() }
