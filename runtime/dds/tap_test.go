package dds_test

import (
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// A tap records what is sent on a network, whether it arrives or not.
type tap struct {
	start   time.Time
	mu      sync.Mutex
	packets []simnet.Packet
}

func (w *world) tap() *tap {
	t := &tap{start: time.Now()}
	w.Filter(func(p simnet.Packet) bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		if !p.Copy {
			t.packets = append(t.packets, p)
		}
		return true
	})
	return t
}

func (t *tap) all() []simnet.Packet {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.packets)
}

// A sighting is a submessage that a tap saw.
type sighting[M any] struct {
	simnet.Packet
	After   time.Duration // the start of the tap
	Source  rtps.Prefix
	Message M
}

// submessages finds those of one type in a packet whose writer passes a test.
func submessages[M any](packet simnet.Packet, of func(rtps.EntityID) bool) (found []sighting[M]) {
	var parser wire.Parser
	parser.Reset(packet.Data)
	for next := parser.Next(); next != nil; next = parser.Next() {
		if m, ok := any(next).(*M); ok && of(next.Ends().Writer) {
			found = append(found, sighting[M]{Packet: packet, Source: parser.Source, Message: *m})
		}
	}
	return found
}

func sightings[M any](t *tap, of func(rtps.EntityID) bool) (found []sighting[M]) {
	for _, packet := range t.all() {
		for _, s := range submessages[M](packet, of) {
			s.After = packet.At.Sub(t.start)
			found = append(found, s)
		}
	}
	return found
}

// seen returns the submessages of one type to and from applications' writers.
func seen[M any](t *tap) []sighting[M] { return sightings[M](t, wire.IsWriter) }

// announcements returns the SPDP samples that a node has sent.
func announcements(t *tap, from *node) []sighting[wire.Data] {
	all := sightings[wire.Data](t, func(id rtps.EntityID) bool { return id == wire.AnnouncementWriter })
	return slices.DeleteFunc(all, func(s sighting[wire.Data]) bool { return s.From != from.host })
}

// times returns when each submessage was sent.
func times[M any](sightings []sighting[M]) (after []time.Duration) {
	for _, s := range sightings {
		after = append(after, s.After)
	}
	return after
}

// requests returns the ACKNACKs that ask for a sample.
func requests(t *tap) []sighting[wire.AckNack] {
	return slices.DeleteFunc(seen[wire.AckNack](t), func(s sighting[wire.AckNack]) bool { return s.Message.Missing.Empty() })
}

// questions returns the heartbeats that must be answered.
func questions(t *tap) []sighting[wire.Heartbeat] {
	return slices.DeleteFunc(seen[wire.Heartbeat](t), func(s sighting[wire.Heartbeat]) bool { return s.Message.Final })
}

// lose drops the first n packets that hold a matching submessage, on their way
// to each host.
func lose[M any](w *world, n int, matches func(sighting[M]) bool) {
	lost := map[*simnet.Host]int{}
	w.Filter(func(p simnet.Packet) bool {
		if lost[p.To] < n && slices.ContainsFunc(submessages[M](p, wire.IsWriter), matches) {
			lost[p.To]++
			return false
		}
		return true
	})
}

// loseSamples drops the first transmission of each of the given samples.
func loseSamples(w *world, seqs ...rtps.SequenceNumber) {
	for _, seq := range seqs {
		lose(w, 1, isSample(seq))
	}
}

func isSample(seq rtps.SequenceNumber) func(sighting[wire.Data]) bool {
	return func(s sighting[wire.Data]) bool { return s.Message.Seq == seq }
}

func always[M any](sighting[M]) bool { return true }

const forever = 1 << 30
