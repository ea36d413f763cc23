package presentation

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
)

var publisherGUID = rtps.GUID{Entity: wire.PublisherID(99)}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A scene is one publisher, a link from each of its writers to a reader, and the
// readers' presenter. A sample's value is the one byte of its payload.
type scene struct {
	*Presenter
	t    failer
	now  time.Time
	pool history.Pool

	links      []*link
	roster     []rtps.EntityID
	seq, first rtps.SequenceNumber // in the group; first is that of the open set
	inSet      bool

	seen []byte
	lost int
}

// A link is a writer, its samples in flight, and their [Target].
type link struct {
	*Stream
	scene     *scene
	seq, set  rtps.SequenceNumber
	flight    []*history.Sample
	probes    int
	full      bool
	isDrained bool
}

func newScene(t failer, scope qos.AccessScope, access ...qos.Access) *scene {
	policies, err := qos.Resolve(qos.ReaderEntity, nil, []qos.Policy{qos.Presentation(scope, access...)})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return &scene{Presenter: New(&policies), t: t, now: time.Unix(1000, 0)}
}

// enrol adds a writer to the publisher without matching it.
func (sc *scene) enrol() rtps.EntityID {
	id := wire.WriterID(uint32(len(sc.roster)+1), true)
	sc.roster = append(slices.Clip(sc.roster), id)
	return id
}

func (sc *scene) match(writer rtps.EntityID, reliable bool) *link {
	l := &link{scene: sc}
	l.Stream = sc.Open(rtps.GUID{Entity: writer}, publisherGUID.Entity, reliable, l)
	sc.links = append(sc.links, l)
	sc.SetRoster(publisherGUID, sc.roster)
	return l
}

func (sc *scene) reliable() *link   { return sc.match(sc.enrol(), true) }
func (sc *scene) bestEffort() *link { return sc.match(sc.enrol(), false) }

func (sc *scene) begin() { sc.inSet = true }

func (sc *scene) end() {
	if sc.inSet = false; sc.first == 0 {
		return
	}
	sc.seq++
	for _, l := range sc.links {
		l.send(wire.Sequencing{GroupSeq: sc.seq, GroupSet: sc.first, Writers: wire.DigestOf(sc.roster)})
		l.set = 0
	}
	sc.first = 0
}

// set has the links write the values in turn, as one coherent set.
func (sc *scene) set(values string, links ...*link) {
	sc.begin()
	for i := range values {
		links[i%len(links)].write(values[i])
	}
	sc.end()
}

func (sc *scene) pass(d time.Duration) { sc.now = sc.now.Add(d) }

func (sc *scene) want(seen string, lost int) {
	sc.t.Helper()
	if sc.Present(sc.now); string(sc.seen) != seen || sc.lost != lost {
		sc.t.Fatalf("saw %q and lost %d, want %q and %d", sc.seen, sc.lost, seen, lost)
	}
}

func (l *link) write(value byte) *history.Sample {
	sc := l.scene
	if sc.seq++; sc.inSet && sc.first == 0 {
		sc.first = sc.seq
	}
	if sc.inSet && l.set == 0 {
		l.set = l.seq + 1
	}
	return l.send(wire.Sequencing{Set: l.set, GroupSeq: sc.seq, GroupSet: sc.first}, value)
}

func (l *link) send(order wire.Sequencing, payload ...byte) *history.Sample {
	l.seq++
	s := l.scene.pool.Get(1)
	s.Payload, s.Seq, s.Inline.Order = append(s.Payload, payload...), l.seq, order
	l.flight = append(l.flight, s)
	return s
}

// deliver hands over n samples, and reports whether there was room for all.
func (l *link) deliver(n int) bool {
	for range n {
		if l.flight[0].At = l.scene.now; !l.Add(l.flight[0]) {
			return false
		}
		l.lose(1)
		l.scene.Present(l.scene.now)
	}
	return true
}

func (l *link) deliverAll() bool { return l.deliver(len(l.flight)) }
func (l *link) lose(n int)       { l.flight = l.flight[n:] }

func (l *link) heartbeat() {
	l.Progress(l.seq, wire.GroupProgress{Current: l.scene.seq, Writers: wire.DigestOf(l.scene.roster)})
}

func (l *link) Full() bool { return l.full }

func (l *link) RoomFor(share []*history.Sample) *history.FullError {
	if l.full && len(share) > 0 {
		return &history.FullError{Limit: history.SamplesLimit}
	}
	return nil
}

func (l *link) Commit(s *history.Sample, inSet bool) bool {
	if l.full && !inSet {
		return false
	}
	l.scene.seen = append(l.scene.seen, s.Payload[0])
	return true
}

func (l *link) Lose(_ time.Time, _ rtps.SequenceNumber, samples int) { l.scene.lost += samples }
func (l *link) Probe(time.Time)                                      { l.probes++ }
func (l *link) Drained(time.Time)                                    { l.isDrained = true }
