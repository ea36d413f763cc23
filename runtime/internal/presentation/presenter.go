// Package presentation gives readers coherent and ordered access (DDS 1.4,
// 2.2.3.6, and RTPS 2.5, 8.7.5 and 8.7.6).
//
// A [Presenter] stands between the protocol and the histories of a subscriber's
// readers. Each match is a [Stream], which cuts its writer's samples into parts:
// a single sample, or the writer's share of a coherent set. At group scope the
// parts of one publisher's streams are then merged by group sequence number.
//
// Like the protocol cores, it has no I/O, locks or clock.
package presentation

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A Target is the reader at the end of a stream.
type Target interface {
	// Full reports whether the history is at its limit of samples.
	Full() bool
	// RoomFor returns nil if the writer's share of a coherent set may go in.
	RoomFor(share []*history.Sample) *history.FullError
	// Commit takes a sample, or returns false if it must wait for room. One of a
	// set never must.
	Commit(s *history.Sample, inSet bool) bool
	// Lose counts samples that are dropped because their set is incomplete, or
	// their turn has passed.
	Lose(now time.Time, first rtps.SequenceNumber, samples int)
	// Probe asks the writer for a heartbeat.
	Probe(now time.Time)
	// Drained says that a closed stream has nothing left.
	Drained(now time.Time)
}

// A Presenter decides when the application may see samples.
type Presenter struct {
	// Paused holds everything back while the application is reading.
	Paused bool

	coherent, ordered, group bool

	publishers map[rtps.GUID]*publisher
	bytes      int
}

// Needed reports whether a reader with these policies needs a presenter. Each
// writer's samples reach a history in order anyway.
func Needed(p *qos.Set) bool {
	return p.CoherentAccess || p.OrderedAccess && p.AccessScope == qos.ScopeGroup
}

// New returns a presenter without streams.
func New(p *qos.Set) *Presenter {
	return &Presenter{
		coherent: p.CoherentAccess, ordered: p.OrderedAccess, group: p.AccessScope == qos.ScopeGroup,
		publishers: map[rtps.GUID]*publisher{},
	}
}

// Open starts the stream of a match. Group is the writer's publisher, or 0.
func (p *Presenter) Open(writer rtps.GUID, group rtps.EntityID, reliable bool, target Target) *Stream {
	key := writer
	if p.group && group != 0 {
		key.Entity = group
	}
	if p.publishers[key] == nil {
		p.publishers[key] = &publisher{}
	}
	s := &Stream{presenter: p, publisher: p.publishers[key], target: target, writer: writer.Entity, reliable: reliable, next: 1}
	s.publisher.streams = append(s.publisher.streams, s)
	return s
}

// Of a publisher's past sets of writers the latest are remembered, and up to a
// limit those that a waiting set names.
const (
	recentRosters = 16
	maxRosters    = 256
)

// SetRoster gives the writers that discovery knows a publisher to have.
func (p *Presenter) SetRoster(guid rtps.GUID, writers []rtps.EntityID) {
	pub := p.publishers[guid]
	if pub == nil {
		return
	}
	digest := wire.DigestOf(writers)
	past := slices.DeleteFunc(pub.rosters, func(r roster) bool { return r.digest == digest })
	if old := len(past) + 1 - recentRosters; old > 0 {
		named := pub.namedRosters()
		past = append(slices.DeleteFunc(slices.Clone(past[:old]), func(r roster) bool { return !named[r.digest] }), past[old:]...)
	}
	pub.rosters = past[max(len(past)+1-maxRosters, 0):]
	pub.rosters = append(pub.rosters, roster{digest, writers})
	pub.departed = slices.DeleteFunc(pub.departed, func(writer rtps.EntityID) bool { return !pub.listed(writer) })
}

// Present commits what is ready, and returns when to call it again at the latest,
// or zero. Call it after anything has changed.
func (p *Presenter) Present(now time.Time) (next time.Time) {
	if p.Paused {
		return next
	}
	for key, pub := range p.publishers {
		next = deadline.Earliest(next, pub.present(now))
		if pub.sweep(now); len(pub.streams) == 0 {
			delete(p.publishers, key)
		}
	}
	return next
}
