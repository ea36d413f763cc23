package discovery

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

// maxUserData keeps an announcement within one datagram. Cyclone refuses a
// fragmented one.
const maxUserData = 32 << 10

// Participant describes a participant of this runtime.
type Participant struct {
	Prefix   rtps.Prefix
	UserData []byte
	Name     string
	Builtins wire.Builtins
	// Announcer is the participant whose built-in writers speak for this one.
	Announcer rtps.Prefix
	// Port, unless it is 0, replaces the link's unicast ports.
	Port uint32
}

type local struct {
	Participant
	seq rtps.SequenceNumber // of its current announcement
}

// Check returns an error if the participant cannot be announced.
func (p *Participant) Check() error {
	if len(p.UserData) > maxUserData {
		return fmt.Errorf("a participant's user data has %d bytes, and the limit is %d", len(p.UserData), maxUserData)
	}
	return nil
}

// AddParticipant announces a participant, whose built-in endpoints exist.
func (d *Directory) AddParticipant(now time.Time, participant Participant) {
	l := &local{Participant: participant}
	if d.locals = append(d.locals, l); len(d.locals) == 1 {
		d.startProbing(now)
	}
	d.Hooks.Listed(Participants, participantGUID(l.Prefix), d.describe(l, netip.Prefix{}))
	d.announceChange(now)
	for _, p := range d.peers {
		if p.connected {
			d.connectLocal(now, l, p)
		}
	}
}

// SetUserData announces a participant's new data.
func (d *Directory) SetUserData(now time.Time, prefix rtps.Prefix, data []byte) {
	l := d.locals[slices.IndexFunc(d.locals, func(l *local) bool { return l.Prefix == prefix })]
	l.UserData = data
	d.Hooks.Listed(Participants, participantGUID(prefix), d.describe(l, netip.Prefix{}))
	d.announceChange(now)
}

// RemoveParticipant says goodbye for a participant that has no endpoints left.
func (d *Directory) RemoveParticipant(now time.Time, prefix rtps.Prefix) {
	i := slices.IndexFunc(d.locals, func(l *local) bool { return l.Prefix == prefix })
	d.sayGoodbye(now, d.locals[i])
	d.Hooks.Listed(Participants, participantGUID(prefix), nil)
	if d.locals = slices.Delete(d.locals, i, i+1); len(d.locals) == 0 {
		d.announceAt = time.Time{}
	}
}

// eachBuiltinMatch visits the pairs of a local and a remote built-in endpoint.
func eachBuiltinMatch(l *local, p *peer, visit func(local, remote rtps.GUID)) {
	for _, pair := range wire.BuiltinTopics() {
		// Cyclone knows a topic by a parameter that it reads only from itself.
		unreadable := pair.Writer == wire.TopicsWriter && p.Vendor == rtps.VendorCyclone
		if l.Builtins&pair.HasWriter != 0 && p.Builtins&pair.HasReader != 0 && !unreadable {
			visit(rtps.GUID{Prefix: l.Prefix, Entity: pair.Writer}, rtps.GUID{Prefix: p.Prefix, Entity: pair.Reader})
		}
		if l.Builtins&pair.HasReader != 0 && p.Builtins&pair.HasWriter != 0 {
			visit(rtps.GUID{Prefix: l.Prefix, Entity: pair.Reader}, rtps.GUID{Prefix: p.Prefix, Entity: pair.Writer})
		}
	}
}

// connect starts SEDP with a peer, or updates its routes.
func (d *Directory) connect(now time.Time, p *peer) {
	p.connected = true
	for _, l := range d.locals {
		d.connectLocal(now, l, p)
	}
}

func (d *Directory) connectLocal(now time.Time, l *local, p *peer) {
	d.warnOfDependant(now, l, p)
	eachBuiltinMatch(l, p, func(local, remote rtps.GUID) {
		d.Hooks.Match(now, local, Counterpart{Remote: reliability.Remote{
			GUID: remote, Dialect: p.dialect(), Reliable: true, Durable: true, Route: p.meta, ReceiveBuffer: p.ReceiveBuffer,
		}})
	})
}

func (d *Directory) disconnect(now time.Time, p *peer) {
	for _, l := range d.locals {
		eachBuiltinMatch(l, p, func(local, remote rtps.GUID) { d.Hooks.Unmatch(now, local, remote) })
	}
}
