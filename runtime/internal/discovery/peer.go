package discovery

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

const (
	maxPeers = 10_000
	// departedMemory is how long a goodbye outweighs an announcement that it
	// has overtaken.
	departedMemory = 10 * time.Second
)

// ErrTooManyPeers says that an announcement was well-formed, and refused.
var ErrTooManyPeers = fmt.Errorf("already %d remote participants", maxPeers)

// A peer is a remote participant.
type peer struct {
	wire.Participant
	seq       rtps.SequenceNumber // of the announcement
	updatedAt time.Time           // when that rose

	pulse   *Pulse
	checkAt time.Time

	sources                []rtps.Locator // where its announcements came from, latest last
	multicastAt, unicastAt time.Time      // when it last announced in each way
	deafAt                 time.Time      // when it last showed that our multicast does not reach it
	meta, data             reliability.Route
	paths

	answerAt  time.Time
	answers   int
	connected bool // SEDP has started

	told              []rtps.Locator // the addresses by which it discovered this runtime
	misled            bool           // those are gone, and it has not reached a new one
	warnedOfDependant bool

	// processed holds the latest sample of each of its SEDP writers that was
	// acted on. Every local participant may receive the same ones.
	processed map[rtps.EntityID]rtps.SequenceNumber
	announced endpointSet // by its SEDP writers, for itself or for others
}

func (p *peer) dialect() reliability.Dialect {
	switch {
	case p.IsGyre:
		return reliability.Gyre
	case p.Vendor == rtps.VendorCyclone && p.Before25:
		return reliability.OldCyclone
	case p.Vendor == rtps.VendorCyclone:
		return reliability.Cyclone
	case p.Vendor == rtps.VendorFastDDS:
		return reliability.FastDDS
	default:
		return reliability.Standard
	}
}

// A Peer is a remote participant, as applications see it.
type Peer struct {
	Prefix   rtps.Prefix
	Product  string
	UserData []byte
}

// Peers returns the remote participants, ordered by prefix.
func (d *Directory) Peers() []Peer {
	peers := make([]Peer, 0, len(d.peers))
	for _, p := range d.peers {
		peers = append(peers, Peer{p.Prefix, p.Product(), bytes.Clone(p.UserData)})
	}
	slices.SortFunc(peers, func(a, b Peer) int { return bytes.Compare(a.Prefix[:], b.Prefix[:]) })
	return peers
}

// An Arrival says how an announcement came.
type Arrival struct {
	From      rtps.Locator
	Multicast bool
	Source    rtps.Prefix
	Vendor    rtps.VendorID
	// Addressed says that the message names a local participant, and Answer that
	// it names any.
	Addressed, Answer bool
	// Relayed says that a strategy brought it, so it shows no way to the peer.
	Relayed bool
}

// HandleAnnouncement takes an SPDP sample from another runtime.
func (d *Directory) HandleAnnouncement(now time.Time, arrival Arrival, m *wire.Data) error {
	if m.Inline.Status != 0 {
		return d.handleGoodbye(now, m)
	}
	announced, err := wire.ParseParticipant(m.Payload, arrival.Vendor)
	if err != nil {
		return fmt.Errorf("participant announcement: %w", err)
	}
	if !d.admits(now, &announced) {
		return nil
	}
	p, known := d.peers[announced.Prefix]
	if !known {
		if len(d.peers) >= maxPeers {
			return ErrTooManyPeers
		}
		p = d.addPeer(now, &announced, arrival)
	}
	if !arrival.Relayed {
		p.pulse.Renew(now, arrival.Addressed)
	}
	if m.Seq > p.seq {
		p.updatedAt = now
	}
	d.noteArrival(now, p, arrival)
	if m.Seq > p.seq {
		d.updatePeer(now, p, &announced, m.Seq)
	} else if m.Seq == p.seq && p.IsGyre {
		p.addLocators(&announced)
	}
	d.reroute(now, p)
	if !known {
		d.welcome(now, p, arrival)
	}
	return nil
}

func (d *Directory) admits(now time.Time, p *wire.Participant) bool {
	if p.HasDomain && p.Domain != d.Config.Transport.Domain {
		return false
	}
	if p.Tag != d.Config.Discovery.Tag {
		d.warnOfTag(now, p)
		return false
	}
	if ban, ok := d.departed[p.Prefix]; ok && !ban.over(now) {
		return false
	}
	return !d.Identity.Owns(p.Prefix)
}

func (d *Directory) addPeer(now time.Time, announced *wire.Participant, arrival Arrival) *peer {
	p := &peer{
		Participant: *announced, pulse: &Pulse{epoch: now},
		processed: map[rtps.EntityID]rtps.SequenceNumber{}, announced: endpointSet{},
	}
	if p.Vendor == rtps.VendorRTI && d.Config.Compatibility.AssumeRtiHasPmdEndpoints {
		p.Builtins |= wire.HasLivelinessWriter | wire.HasLivelinessReader
	}
	// A participant without built-in writers lives by the one that speaks for it.
	if host := d.peers[arrival.Source]; host != nil && p.Builtins&wire.HasPublicationsWriter == 0 {
		p.pulse = host.pulse
	}
	d.peers[p.Prefix] = p
	d.emit(now, event.PeerDiscovered{Peer: p.Prefix, Product: p.Product(), From: arrival.From, Multicast: arrival.Multicast})
	return p
}

func (d *Directory) updatePeer(now time.Time, p *peer, announced *wire.Participant, seq rtps.SequenceNumber) {
	changed := p.seq == 0 || !bytes.Equal(p.UserData, announced.UserData)
	// The matches that exist rest on these.
	announced.Builtins, announced.Vendor, announced.IsGyre = p.Builtins, p.Vendor, p.IsGyre
	p.Participant, p.seq = *announced, seq
	if d.Config.Transport.Protocol.IsTCP() {
		// Cyclone announces none there. The usual guess is for sockets that overflow.
		p.ReceiveBuffer = cmp.Or(p.ReceiveBuffer, d.link.ReceiveBuffer)
	}
	p.scheduleCheck(now)
	if changed {
		d.Hooks.PeerChanged(p.Prefix, p.pulse)
		d.Hooks.Listed(Participants, participantGUID(p.Prefix), &p.Participant)
	}
}

func (d *Directory) welcome(now time.Time, p *peer, arrival Arrival) {
	p.told = d.toldTo(p.meta.Unicast)
	for e := range d.owned[p.Prefix] {
		d.activate(now, e, p)
	}
	if arrival.Addressed {
		d.connect(now, p)
		return
	}
	d.scheduleAnswer(now, p)
	d.answerNewcomers(now)
}

func (d *Directory) handleGoodbye(now time.Time, m *wire.Data) error {
	guid, err := wire.ParseDiscoveryKey(&m.Inline, m.Payload)
	if err != nil {
		return fmt.Errorf("participant's goodbye: %w", err)
	}
	d.Forget(now, guid.Prefix, event.Left)
	return nil
}

// ban keeps a peer that has gone from being discovered again for a while.
func (d *Directory) ban(now time.Time, prefix rtps.Prefix, cause event.LossCause) {
	var length time.Duration
	if options := &d.Config.Internal; options.RediscoveryBlacklistEnforced {
		length = options.RediscoveryBlacklistDuration
	}
	if cause == event.Left {
		length = max(length, departedMemory)
	}
	if length == 0 {
		return
	}
	maps.DeleteFunc(d.departed, func(_ rtps.Prefix, t term) bool { return t.over(now) })
	if len(d.departed) < maxPeers {
		d.departed[prefix] = term{now, length}
	}
}

// Forget removes a peer with all its endpoints. Unless it is banned, it is
// discovered again when it next announces itself.
func (d *Directory) Forget(now time.Time, prefix rtps.Prefix, cause event.LossCause) {
	p := d.peers[prefix]
	if p == nil {
		return
	}
	for e := range d.owned[prefix] {
		d.deactivate(now, e)
	}
	for e := range p.announced {
		d.removeRemote(now, e)
	}
	d.disconnect(now, p)
	d.ban(now, prefix, cause)
	d.probeAfter(now, p, cause)
	delete(d.peers, prefix)
	d.Hooks.PeerChanged(prefix, nil)
	d.Hooks.Listed(Participants, participantGUID(prefix), nil)
	d.emit(now, event.PeerLost{Peer: prefix, Cause: cause, Heard: p.pulse.Last(), Lease: p.Lease})
}

// PublicationsReaderFor returns the built-in reader through which a peer learns
// of writers, if that is known. A Gyre participant without one relies on another
// of its runtime.
func (d *Directory) PublicationsReaderFor(prefix rtps.Prefix) (rtps.GUID, bool) {
	p := d.peers[prefix]
	if p == nil {
		return rtps.GUID{}, false
	}
	reads := func(p *peer) bool { return p.Builtins&wire.HasPublicationsReader != 0 }
	if !reads(p) && p.IsGyre {
		for _, sibling := range d.peers {
			if reads(sibling) && identityOf(sibling.Prefix) == identityOf(prefix) {
				p = sibling
			}
		}
	}
	return rtps.GUID{Prefix: p.Prefix, Entity: wire.PublicationsReader}, reads(p)
}
