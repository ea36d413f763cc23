package plugintest

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
)

const maxAnnouncement = 64 << 10

// Discovery checks a strategy in this process. Each call of create returns a new
// one. Under its Params it must report an address, or find a second instance.
func Discovery(create func() strategy.Strategy, options Options) Suite {
	return inProcess(create, options, discoveryChecks)
}

type discoverySubject struct {
	create func(*trial) strategy.Strategy
}

func discoveryChecks(create func(*trial) strategy.Strategy) []check {
	s := discoverySubject{create}
	open := func(t *trial, params map[string]string) (io.Closer, error) {
		sc, err := s.open(t, params)
		return sc.strategy, err
	}
	return append(lifecycle{open}.checks(),
		check{"takes updates", s.takesUpdates, true},
		check{"reports addresses or participants", func(t *trial) { s.pair(t) }, true},
		check{"passes on news of a participant", s.passesOnNews, false},
		check{"withdraws a participant that leaves", s.withdraws, false},
		check{"closes under traffic", s.closesUnderTraffic, false},
	)
}

// A scout is an instance of a strategy, and the runtime that it sees.
type scout struct {
	doorway
	strategy strategy.Strategy

	hasAddresses atomic.Bool
	found        sync.Map // the latest message, by prefix
	withdrawn    sync.Map // by prefix
}

func (s discoverySubject) open(t *trial, params map[string]string) (*scout, error) {
	sc := &scout{doorway: doorway{t: t}, strategy: s.create(t)}
	return sc, t.open(sc.strategy, func(ctx context.Context) error { return sc.strategy.Open(ctx, t.settings(params), sc) })
}

// pair opens two instances, of which the second has come late to a participant of
// the first. It returns once the second has reported something.
func (s discoverySubject) pair(t *trial) (a, b *scout, first strategy.Announcement) {
	a, err := s.open(t, t.Params)
	t.mustHaveOpened(err)
	first = t.announcement(newPrefix(), 0)
	a.update(first)
	b, err = s.open(t, t.PeerParams)
	t.mustHaveOpened(err)
	b.update(t.announcement(newPrefix(), 0))
	if !t.eventually(func() bool { return b.hasAddresses.Load() || b.knows(first) }) {
		t.fatal("a second instance reported no address, nor the first's participant with its message unchanged; " +
			"call Addresses or Found, also once the contexts of Open and Update have ended, or give the check Params under which it can")
	}
	return a, b, first
}

// relaying is pair, for the checks of a strategy that carries announcements.
func (s discoverySubject) relaying(t *trial) (a, b *scout, first strategy.Announcement) {
	a, b, first = s.pair(t)
	if !t.within(grace, func() bool { return b.knows(first) }) {
		t.skip("it reports only addresses")
	}
	return a, b, first
}

func (s discoverySubject) takesUpdates(t *trial) {
	sc, err := s.open(t, t.Params)
	t.mustHaveOpened(err)
	sc.update()
	sc.update(t.announcement(newPrefix(), 0), t.announcement(newPrefix(), maxAnnouncement-1024))
	sc.update()
}

func (s discoverySubject) passesOnNews(t *trial) {
	a, b, first := s.relaying(t)
	news, another := t.announcement(first.Participant, maxAnnouncement-1024), t.announcement(newPrefix(), 0)
	a.update(news, another)
	if !t.eventually(func() bool { return b.knows(news) && b.knows(another) }) {
		t.fatal("a changed announcement and a new one did not both reach the other instance; pass on each Update, with messages of up to 64 KiB")
	}
}

func (s discoverySubject) withdraws(t *trial) {
	a, b, stays := s.relaying(t)
	leaves := t.announcement(newPrefix(), 0)
	a.update(stays, leaves)
	if !t.eventually(func() bool { return b.knows(leaves) }) {
		t.fatal("a second participant never reached the other instance; pass on all of Local.Participants")
	}
	a.update(stays)
	if !t.eventually(func() bool { return b.sawLeave(leaves) }) {
		t.fatal("a participant that Update no longer lists was not withdrawn at the other instance; call Withdrawn there")
	}
	if t.within(grace, func() bool { return b.sawLeave(stays) }) {
		t.fatal("a participant that is still there was withdrawn; Withdrawn is only for one that has left for good")
	}
}

func (s discoverySubject) closesUnderTraffic(t *trial) {
	a, b, first := s.pair(t)
	limit := grace // nothing need make one that reports addresses call again
	if b.knows(first) {
		limit = t.Patience
	}
	b.closeWhileCalled(b.strategy, limit, func() { a.update(t.announcement(first.Participant, 16)) })
}

func (sc *scout) update(participants ...strategy.Announcement) {
	t := sc.t
	build := func() strategy.Local {
		local := strategy.Local{Participants: slices.Clone(participants), Suggested: []rtps.Locator{t.locator()}}
		for i := range local.Participants {
			local.Participants[i].Message = bytes.Clone(participants[i].Message)
		}
		return local
	}
	local := build()
	ctx, cancel := context.WithCancel(t.ctx)
	defer cancel()
	const rule = "it must not wait for the network: keep what it is given, and publish that in the background"
	if err := t.call("Update", rule, func() error { return sc.strategy.Update(ctx, local) }); err != nil {
		t.fatal("Update failed with %d participants: %w; %s", len(participants), err, rule)
	}
	if !reflect.DeepEqual(local, build()) {
		t.fatal("Update changed what it was given, which other strategies share; change a copy")
	}
}

func (sc *scout) knows(a strategy.Announcement) bool {
	message, _ := sc.found.Load(a.Participant)
	return message == string(a.Message)
}

func (sc *scout) sawLeave(a strategy.Announcement) bool {
	_, ok := sc.withdrawn.Load(a.Participant)
	return ok
}

func (sc *scout) Addresses(addresses []strategy.Address) {
	sc.enter("Addresses")
	if len(addresses) > strategy.MaxAddresses {
		sc.t.fault("it reported %d addresses; keep to strategy.MaxAddresses, which is %d", len(addresses), strategy.MaxAddresses)
	}
	for _, a := range addresses {
		_, isIP := a.Locator.AddrPort()
		needsPort := a.Locator.Kind == rtps.LocatorUDPv4 || a.Locator.Kind == rtps.LocatorUDPv6 && a.Locator.Address[0] != 0xff
		if a.Locator.Kind <= 0 || needsPort && !isIP || a.PruneDelay < 0 {
			sc.t.fault("it reported %s with a PruneDelay of %s; give each address a kind, a port and no negative delay", a.Locator, a.PruneDelay)
		}
		sc.hasAddresses.Store(true)
	}
}

func (sc *scout) Found(a strategy.Announcement) {
	sc.enter("Found")
	if len(a.Message) > maxAnnouncement || announcedIn(a.Message) != a.Participant {
		sc.t.fault("Found was given %d bytes that are no announcement of %x; pass on Participant and Message as Update gave them",
			len(a.Message), a.Participant[:])
	}
	sc.found.Store(a.Participant, string(a.Message))
}

func (sc *scout) Withdrawn(participant rtps.Prefix) {
	sc.enter("Withdrawn")
	sc.withdrawn.Store(participant, true)
}

func (sc *scout) Failed(err error) {
	sc.t.fault("the strategy gave up: %w; Failed is for one that has stopped working, not for a service that is away or for Close", err)
}

func newPrefix() (prefix rtps.Prefix) {
	rand.Read(prefix[2:]) // the first two bytes are the vendor's
	return prefix
}

// locator is a well-known port of the trial's domain, on loopback.
func (t *trial) locator() rtps.Locator {
	ports, _ := rtps.StandardPortMapping().Unicast(t.domain, 0) // every domain of a trial has it
	return rtps.UDPLocator(netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), ports.Meta))
}

// announcement returns an SPDP message with that much random user data.
func (t *trial) announcement(prefix rtps.Prefix, userData int) strategy.Announcement {
	at := []rtps.Locator{t.locator()}
	participant := wire.Participant{
		Prefix: prefix, IsGyre: true, Domain: t.domain, HasDomain: true, Tag: "plugintest",
		Lease: time.Minute, UserData: make([]byte, userData), MetaUnicast: at, DataUnicast: at,
	}
	rand.Read(participant.UserData)
	payload, err := participant.Marshal(wire.LittleEndian)
	t.must(err)
	data := wire.Data{Endpoints: wire.Endpoints{Writer: wire.AnnouncementWriter}, Seq: 1, Payload: payload}
	return strategy.Announcement{Participant: prefix, Message: data.Append(wire.AppendHeader(nil, wire.Version25, prefix), wire.LittleEndian)}
}

// announcedIn returns the participant that a message announces, or zero.
func announcedIn(message []byte) rtps.Prefix {
	var parser wire.Parser
	parser.Reset(message)
	for submessage := parser.Next(); submessage != nil; submessage = parser.Next() {
		if data, ok := submessage.(*wire.Data); ok {
			participant, _ := wire.ParseParticipant(data.Payload, parser.Vendor) // zero on an error
			return participant.Prefix
		}
	}
	return rtps.Prefix{}
}
