package presentation

import (
	"cmp"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/history"
)

const (
	// A writer that a part waits for is probed after this long, and then ever
	// more slowly. Mostly its own samples come first.
	firstProbe = time.Millisecond
	lastProbe  = 500 * time.Millisecond

	// How long a part waits for a best-effort stream, and for a writer that is
	// not discovered or does not say how far it is.
	bestEffortPatience = 20 * time.Millisecond
	strangerPatience   = 10 * time.Second
)

// A publisher merges the streams of one group. Below group scope it has one writer.
type publisher struct {
	streams []*Stream
	rosters []roster         // the present one last
	claimed wire.GroupDigest // by the latest heartbeat
	// departed holds the writers of the rosters whose streams have drained.
	departed []rtps.EntityID

	presented rtps.SequenceNumber
	spoiled   rtps.SequenceNumber // the place of the latest set that was dropped

	probeAt time.Time
	probes  int
}

type roster struct {
	digest  wire.GroupDigest
	writers []rtps.EntityID
}

func (pub *publisher) roster(digest wire.GroupDigest) []rtps.EntityID {
	if i := slices.IndexFunc(pub.rosters, func(r roster) bool { return r.digest == digest }); i >= 0 {
		return pub.rosters[i].writers
	}
	return nil
}

func (pub *publisher) namedRosters() map[wire.GroupDigest]bool {
	named := map[wire.GroupDigest]bool{}
	for _, st := range pub.streams {
		for _, p := range st.parts {
			named[p.writers] = true
		}
	}
	return named
}

func (pub *publisher) listed(writer rtps.EntityID) bool {
	return slices.ContainsFunc(pub.rosters, func(r roster) bool { return slices.Contains(r.writers, writer) })
}

// deleted reports whether a writer was matched, and has since left the publisher.
func (pub *publisher) deleted(writer rtps.EntityID) bool {
	return slices.Contains(pub.departed, writer) && !slices.Contains(pub.rosters[len(pub.rosters)-1].writers, writer)
}

// sweep forgets the streams that have ended.
func (pub *publisher) sweep(now time.Time) {
	pub.streams = slices.DeleteFunc(pub.streams, func(st *Stream) bool {
		if !st.closed || len(st.parts) > 0 {
			return false
		}
		if !st.abandoned && pub.listed(st.writer) && !slices.Contains(pub.departed, st.writer) {
			pub.departed = append(pub.departed, st.writer)
		}
		st.target.Drained(now)
		return true
	})
}

// A unit is the parts that are presented together, each the oldest of its stream.
type unit struct {
	part
	streams []*Stream
}

// oldest returns the unit whose turn it is, which has no streams if none has a part.
func (pub *publisher) oldest() (u unit) {
	for _, st := range pub.streams {
		if len(st.parts) == 0 {
			continue
		}
		switch p := st.parts[0]; {
		case len(u.streams) == 0 || p.place < u.place:
			u = unit{*p, append(u.streams[:0], st)}
		case p.place == u.place && p.place != 0 && p.isSet() && u.isSet():
			u.streams, u.broken = append(u.streams, st), u.broken || p.broken
			if p.end > u.end {
				u.end, u.writers = p.end, p.writers
			}
		}
	}
	return u
}

func (pub *publisher) present(now time.Time) time.Time {
	for {
		u := pub.oldest()
		if len(u.streams) == 0 {
			return time.Time{}
		}
		if until := pub.await(now, &u); !until.IsZero() {
			return until
		}
		pub.probeAt, pub.probes = time.Time{}, 0
		if !pub.commit(now, &u) {
			return time.Time{}
		}
		pub.presented = max(pub.presented, u.end)
		for _, st := range pub.streams {
			if st.writer == u.streams[0].writer {
				st.owed = max(st.owed, u.end)
			}
		}
	}
}

// follows reports whether a sample is the next, which spares asking the other
// writers. The one before may still be on its way to a second reader.
func (pub *publisher) follows(place rtps.SequenceNumber) bool {
	return place <= pub.presented+1 &&
		!slices.ContainsFunc(pub.streams, func(st *Stream) bool { return st.owed < place && !st.covers(st.owed) })
}

// await returns when to look at a unit again, or zero if nothing can still come
// that belongs in it or before it.
func (pub *publisher) await(now time.Time, u *unit) (until time.Time) {
	if u.place == 0 || !u.isSet() && pub.follows(u.place) {
		return until
	}
	wait := func(patience time.Duration) {
		if end := u.arrived.Add(patience); now.Before(end) {
			until = deadline.Earliest(until, end)
		}
	}
	if digest := cmp.Or(u.writers, pub.claimed); digest != (wire.GroupDigest{}) && pub.roster(digest) == nil {
		wait(strangerPatience)
	}
	if pub.probeAt.IsZero() {
		pub.probeAt = now.Add(firstProbe)
	}
	probing := deadline.Due(pub.probeAt, now)
	if probing {
		pub.probes++
		pub.probeAt = now.Add(deadline.Backoff(firstProbe, pub.probes, lastProbe))
	}
	for _, st := range pub.streams {
		switch {
		case st.covers(u.end):
		case !st.reliable:
			wait(bestEffortPatience)
		case st.reports || st.open != nil || now.Sub(u.arrived) < strangerPatience:
			if until = deadline.Earliest(until, pub.probeAt); probing {
				st.target.Probe(now)
			}
		}
	}
	return until
}

// commit hands a unit over or drops it. It returns false if it must wait for room.
func (pub *publisher) commit(now time.Time, u *unit) bool {
	switch first := u.streams[0]; {
	case u.isSet() && !pub.complete(u):
		pub.spoiled = u.place
		fallthrough
	case u.broken, !u.isSet() && !first.reliable && u.place != 0 && u.place < pub.presented:
		u.drop(now)
		return true
	case u.isSet():
		if rejection := u.rejection(); rejection != nil {
			if rejection.Final {
				u.drop(now)
			}
			return rejection.Final
		}
	}
	for st := u.earliest(); st != nil; st = u.earliest() {
		p := st.parts[0]
		if !st.target.Commit(p.samples[0], u.isSet()) {
			return false
		}
		p.samples = p.samples[1:]
	}
	for _, st := range u.streams {
		st.pop()
	}
	return true
}

func (u *unit) drop(now time.Time) {
	for _, st := range u.streams {
		st.drop(now)
	}
}

// rejection returns why one of the readers has no room for its share, or nil.
func (u *unit) rejection() *history.FullError {
	for _, st := range u.streams {
		if rejection := st.target.RoomFor(st.parts[0].samples); rejection != nil {
			return rejection
		}
	}
	return nil
}

// earliest returns the stream with the first written of the samples left, or nil.
func (u *unit) earliest() (found *Stream) {
	var lowest rtps.SequenceNumber
	for _, st := range u.streams {
		if left := st.parts[0].samples; len(left) > 0 && (found == nil || left[0].Inline.Order.GroupSeq < lowest) {
			found, lowest = st, left[0].Inline.Order.GroupSeq
		}
	}
	return found
}

// complete reports whether a set has the whole share of each matched writer.
func (pub *publisher) complete(u *unit) bool {
	if u.broken || u.place == 0 {
		return !u.broken
	}
	members := pub.roster(u.writers)
	if u.place == pub.spoiled || members == nil && !u.historical {
		return false
	}
	if !u.historical && len(pub.departed) > 0 && slices.ContainsFunc(members, pub.deleted) {
		return false
	}
	for _, st := range pub.streams {
		switch {
		case st.abandoned:
		case slices.Contains(u.streams, st):
			if p := st.parts[0]; p.writers == (wire.GroupDigest{}) && !p.historical {
				return false
			}
		case slices.Contains(members, st.writer) && (st.joined < u.place || !st.Durable):
			return false
		}
	}
	return true
}
