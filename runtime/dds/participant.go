package dds

import (
	"fmt"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// A Participant is a member of a domain, and contains writers and readers. Most
// programs need one.
type Participant struct {
	runtime *Runtime
	raw     *engine.Participant
}

// NewParticipant creates a participant and announces it. It knows at once every
// peer that the runtime knows.
func (rt *Runtime) NewParticipant(policies ...qos.Policy) (*Participant, error) {
	set, err := qos.Resolve(qos.ParticipantEntity, nil, policies)
	if err != nil {
		return nil, fmt.Errorf("new participant: %w", err)
	}
	raw, err := rt.engine.NewParticipant(set.UserData)
	if err != nil {
		return nil, fmt.Errorf("new participant: %w", err)
	}
	return &Participant{rt, raw}, nil
}

// GUID returns the identity by which peers know the participant.
func (p *Participant) GUID() rtps.GUID { return p.raw.GUID() }

// Close closes the participant's readers and writers, as [Writer.Close] does,
// and tells its peers that it has left. Further calls return the same result.
func (p *Participant) Close() error { return p.raw.Close() }
