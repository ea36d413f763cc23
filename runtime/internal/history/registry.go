package history

import (
	"container/list"
	"iter"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
)

// A Registry holds the instances that a writer has registered. The zero Registry
// is empty and has no deadline.
type Registry struct {
	instances map[wire.KeyHash]*registration
	recent    *registration

	period time.Duration // of the Deadline policy, or 0
	// watched holds the instances that have a deadline, earliest first.
	watched list.List
}

type registration struct {
	hash     wire.KeyHash
	key      []byte
	disposed bool
	since    time.Time
	place    *list.Element
}

// Len returns the number of instances.
func (r *Registry) Len() int { return len(r.instances) }

func (r *Registry) find(hash wire.KeyHash) *registration {
	if r.recent == nil || r.recent.hash != hash {
		r.recent = r.instances[hash]
	}
	return r.recent
}

// Key returns the serialized key of an instance, or nil if it is not registered.
func (r *Registry) Key(hash wire.KeyHash) []byte {
	if in := r.find(hash); in != nil {
		return in.key
	}
	return nil
}

// Register adds an instance, which is not registered yet, and starts its deadline.
func (r *Registry) Register(now time.Time, hash wire.KeyHash, key []byte) {
	if r.instances == nil {
		r.instances = map[wire.KeyHash]*registration{}
	}
	r.recent = &registration{hash: hash, key: key}
	r.instances[hash] = r.recent
	r.watch(now, r.recent)
}

// Update notes a sample.
func (r *Registry) Update(now time.Time, hash wire.KeyHash, status wire.Status) {
	in := r.find(hash)
	if in == nil {
		return
	}
	if in.disposed = status != 0; in.disposed {
		r.unwatch(in)
	} else {
		r.watch(now, in)
	}
	if status&wire.Unregistered != 0 {
		delete(r.instances, hash)
		r.recent = nil
	}
}

// Alive yields the hash and the key of each instance that is not disposed.
func (r *Registry) Alive() iter.Seq2[wire.KeyHash, []byte] {
	return func(yield func(wire.KeyHash, []byte) bool) {
		for hash, in := range r.instances {
			if !in.disposed && !yield(hash, in.key) {
				return
			}
		}
	}
}

func (r *Registry) watch(since time.Time, in *registration) {
	switch {
	case r.period == 0:
	case in.place == nil:
		in.since, in.place = since, r.watched.PushBack(in)
	default:
		in.since = since
		r.watched.MoveToBack(in.place)
	}
}

func (r *Registry) unwatch(in *registration) {
	if in.place != nil {
		r.watched.Remove(in.place)
		in.place = nil
	}
}

// SetDeadline starts a new period for every instance, if the policy has changed.
func (r *Registry) SetDeadline(now time.Time, period time.Duration) {
	if period == qos.Infinite {
		period = 0
	}
	if period == r.period {
		return
	}
	r.period = period
	for _, in := range r.instances {
		if r.unwatch(in); !in.disposed {
			r.watch(now, in)
		}
	}
}

func (r *Registry) earliest() *registration {
	in, _ := r.watched.Front().Value.(*registration)
	return in
}

// Deadline returns when Tick is next due, or zero.
func (r *Registry) Deadline() time.Time {
	if r.watched.Len() == 0 {
		return time.Time{}
	}
	return r.earliest().since.Add(r.period)
}

// Tick adds the deadlines that were missed.
func (r *Registry) Tick(now time.Time, misses *Misses) {
	for deadline.Due(r.Deadline(), now) {
		in := r.earliest()
		misses.Total, misses.Last = misses.Total+int(now.Sub(in.since)/r.period), in.hash
		r.watch(now, in)
	}
}
