package discovery

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/deadline"
)

const (
	defaultLease = 10 * time.Second
	minPeriod    = 10 * time.Millisecond
	maxPeriod    = 30 * time.Second

	// News is repeated after this long, then after twice as long, and so on.
	firstRepeat = 100 * time.Millisecond
	repeats     = 4

	// goodbyes is how often a goodbye is sent, as nothing acknowledges it.
	goodbyes = 2

	// Answers to a newcomer are spread over this long for each known peer, up
	// to a limit, since each of them is answering too.
	spreadPerPeer = 500 * time.Microsecond
	maxSpread     = 250 * time.Millisecond
	// multicastAnswers is how many waiting newcomers make one multicast the
	// better way to answer.
	multicastAnswers = 3
)

// announcer is the schedule of SPDP.
type announcer struct {
	announceAt time.Time
	repeated   int // announcements since the last change
	lastSeq    rtps.SequenceNumber
}

// Lease returns how long peers wait for a silent participant of this runtime.
func (d *Directory) Lease() time.Duration {
	return max(d.Config.Discovery.LeaseDuration.Or(defaultLease), minPeriod)
}

// period leaves room for two announcements to be lost within a lease. To Cyclone
// 0.10 SPDPInterval is only a cap, so files have ones that would let the lease end.
func (d *Directory) period() time.Duration {
	period := min(d.Lease()/10*3, maxPeriod)
	if set := d.Config.Discovery.SPDPInterval; set.IsSet && set.Value < d.Lease() {
		period = set.Value
	}
	return max(period, minPeriod)
}

// renumber gives the announcements a higher number, or peers would take them for repeats.
func (d *Directory) renumber() {
	d.lastSeq++
	for _, l := range d.locals {
		l.seq = d.lastSeq
	}
}

func (d *Directory) announceChange(now time.Time) {
	d.renumber()
	d.repeated = 0
	d.announce(now)
}

func (d *Directory) announce(now time.Time) {
	if len(d.locals) == 0 {
		return
	}
	d.sendAnnouncements(now, rtps.Prefix{}, d.audience(now, d.repeated == 0))
	wait := d.period()
	if d.repeated < repeats {
		wait = deadline.Backoff(firstRepeat, d.repeated, wait)
		d.repeated++
	}
	d.announceAt = now.Add(wait)
}

// audience returns everywhere that announcements go. Known peers that multicast
// seems to reach are left out, unless there is news that must not be missed.
func (d *Directory) audience(now time.Time, news bool) []rtps.Locator {
	audience := d.probed(now)
	for _, p := range d.peers {
		if news || !p.hearsMulticast(now) {
			audience = append(append(audience, p.meta.Unicast), p.meta.Spares[:]...)
		}
	}
	return distinct(audience)
}

func distinct(locators []rtps.Locator) []rtps.Locator {
	seen := make(map[rtps.Locator]bool, len(locators))
	return slices.DeleteFunc(locators, func(l rtps.Locator) bool {
		skip := seen[l] || l == rtps.Locator{}
		seen[l] = true
		return skip
	})
}

// sendAnnouncements announces every local participant. Naming a destination
// tells that peer that it is known, and need not answer.
func (d *Directory) sendAnnouncements(now time.Time, destination rtps.Prefix, to []rtps.Locator) {
	for _, district := range d.districts(to) {
		for _, l := range d.locals {
			payload, err := d.describe(l, district.network).Marshal(wire.LittleEndian)
			if err == nil { // only an absurd Discovery/Tag can be too long, and the engine refuses that
				d.send(now, l, destination, district.to, &wire.Data{Seq: l.seq, Payload: payload})
			}
		}
	}
}

// Version changes whenever the [Directory.Announcements] do.
func (d *Directory) Version() rtps.SequenceNumber { return d.lastSeq }

// Announcements returns a whole message for each local participant, with all its addresses.
func (d *Directory) Announcements(now time.Time) iter.Seq2[rtps.Prefix, []byte] {
	return func(yield func(rtps.Prefix, []byte) bool) {
		for _, l := range d.locals {
			payload, err := d.describe(l, netip.Prefix{}).Marshal(wire.LittleEndian)
			m := wire.Data{Endpoints: announcementEnds(), Seq: l.seq, Payload: payload}
			start := wire.AppendInfoTimestamp(wire.AppendHeader(nil, d.Sender.Version, l.Announcer), wire.LittleEndian, wire.TimeOf(now))
			if err == nil && !yield(l.Prefix, m.Append(start, wire.LittleEndian)) {
				return
			}
		}
	}
}

func announcementEnds() wire.Endpoints {
	return wire.Endpoints{Reader: wire.AnnouncementReader, Writer: wire.AnnouncementWriter}
}

func (d *Directory) sayGoodbye(now time.Time, l *local) {
	d.lastSeq++
	for i := range goodbyes {
		d.send(now, l, rtps.Prefix{}, d.audience(now, i == 0), d.goodbye(l))
	}
}

func (d *Directory) goodbye(l *local) *wire.Data {
	guid := rtps.GUID{Prefix: l.Prefix, Entity: wire.ParticipantEntity}
	return &wire.Data{
		Seq: d.lastSeq, KeyOnly: true, Payload: wire.DiscoveryKey(guid),
		Inline: wire.InlineQoS{Key: guid.Bytes(), SendKey: true, Status: wire.Disposed | wire.Unregistered},
	}
}

func (d *Directory) send(now time.Time, l *local, destination rtps.Prefix, to []rtps.Locator, m *wire.Data) {
	m.Endpoints = announcementEnds()
	out := d.Sender.New(l.Announcer)
	out.To(to...)
	out.PutData(destination, wire.TimeOf(now), m)
	out.Flush()
}

// scheduleAnswer picks when to answer a newcomer. It joins an answer that is
// already waiting, so that a crowd is answered together.
func (d *Directory) scheduleAnswer(now time.Time, newcomer *peer) {
	for _, p := range d.peers {
		if p.answers == 0 && !p.answerAt.IsZero() {
			newcomer.answerAt = p.answerAt
			return
		}
	}
	newcomer.answerAt = now
	spread := min(time.Duration(len(d.peers)-1)*spreadPerPeer, maxSpread)
	if spread = d.Config.Internal.SPDPResponseMaxDelay.Or(spread); spread > 0 {
		newcomer.answerAt = now.Add(time.Duration(d.Random.Int64N(int64(spread))))
	}
}

func (d *Directory) announcesByMulticast() bool {
	if len(d.link.Announce) == 0 {
		return false
	}
	if address, isIP := d.link.Announce[0].AddrPort(); isIP {
		return address.Addr().IsMulticast()
	}
	return len(d.link.Announce) <= max(len(d.link.Networks), 1) // else they are ports to probe
}

// answerNewcomers announces to the peers that may not know this runtime yet, and
// then starts SEDP with them. It goes on until they address it, or for a few times.
func (d *Directory) answerNewcomers(now time.Time) {
	var due []*peer
	byMulticast := 0
	for _, p := range d.peers {
		if deadline.Due(p.answerAt, now) {
			due = append(due, p)
			d.retract(now, p)
			if p.answers == 0 && p.hearsMulticast(now) {
				byMulticast++
			}
		}
	}
	crowd := byMulticast >= multicastAnswers && d.announcesByMulticast()
	toAll := d.Config.Internal.SPDPResponseToAll
	if toAll && len(due) > 0 {
		d.sendAnnouncements(now, rtps.Prefix{}, d.audience(now, false))
	} else if crowd {
		d.sendAnnouncements(now, rtps.Prefix{}, d.link.Announce)
	}
	answered := map[rtps.Locator]bool{} // the participants of a process share an address
	for _, p := range due {
		knowsUs := p.pulse.addressed.Load()
		covered := toAll || crowd && p.answers == 0 && p.hearsMulticast(now)
		if !knowsUs && !covered && !answered[p.meta.Unicast] {
			answered[p.meta.Unicast] = true
			d.sendAnnouncements(now, p.Prefix, []rtps.Locator{p.meta.Unicast})
		}
		p.answerAt = time.Time{}
		if !knowsUs && p.answers < repeats {
			p.answerAt = now.Add(firstRepeat << p.answers)
		}
		p.answers++
	}
	for _, p := range due {
		if !p.connected {
			d.connect(now, p)
		}
	}
}
