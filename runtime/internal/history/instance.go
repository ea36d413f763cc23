package history

import (
	"bytes"
	"slices"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
)

// A State says whether an instance is alive (DDS 1.4, 2.2.2.5.1.3).
type State uint8

// The states.
const (
	Alive State = iota
	Disposed
	NoWriters
)

// An instance is what a reader knows of one key.
type instance struct {
	hash       wire.KeyHash
	key        []byte
	state      State
	viewed     bool
	generation int32

	writers []*Source
	// owner wrote the latest sample that counted, at the source time latest. It
	// is nil while any writer may take the instance over.
	owner  *Source
	latest wire.Time

	samples queue
	notices int     // of the samples
	notice  *Sample // the latest

	clock *instanceClock // nil unless a policy needs it
}

func (in *instance) data() int { return in.samples.length - in.notices }

func (in *instance) oldestData() *Sample {
	s := in.samples.oldest
	for s.KeyOnly {
		s = s.links[inInstance].next
	}
	return s
}

func (in *instance) revive() {
	if in.state != Alive {
		in.state, in.viewed = Alive, false
		in.generation++
	}
}

// outranks breaks a tie by GUID, so that all readers agree.
func (s *Source) outranks(other *Source) bool {
	if s.Strength != other.Strength {
		return s.Strength > other.Strength
	}
	return s.sortsBefore(other)
}

func (s *Source) sortsBefore(other *Source) bool {
	ours, theirs := s.GUID.Bytes(), other.GUID.Bytes()
	return bytes.Compare(ours[:], theirs[:]) < 0
}

// prevails applies Ownership and DestinationOrder. The writer of a sample that
// does not count still has the instance.
func (h *Reader) prevails(in *instance, s *Sample, from *Source) bool {
	contested := in.owner != nil && in.owner != from
	weaker := contested && h.policies.Ownership == qos.OwnershipExclusive && !from.outranks(in.owner)
	older := h.policies.DestinationOrder == qos.OrderBySource && s.Timestamp != wire.NoTime &&
		(s.Timestamp < in.latest || s.Timestamp == in.latest && contested && !from.sortsBefore(in.owner))
	if weaker || older && in.state == Alive {
		h.register(in, from)
	}
	return !weaker && !older
}

func (h *Reader) accept(in *instance, s *Sample, from *Source) {
	if in.owner != from {
		h.register(in, from)
		in.owner = from
	}
	if s.Timestamp != wire.NoTime {
		in.latest = s.Timestamp
	}
}

func (h *Reader) register(in *instance, writer *Source) {
	if len(in.writers) == 0 {
		h.orphans--
	}
	if !slices.Contains(in.writers, writer) {
		in.writers = append(in.writers, writer)
	}
}

func (h *Reader) unregister(in *instance, writer *Source, cause *Sample) {
	i := slices.Index(in.writers, writer)
	if i < 0 {
		return
	}
	in.writers = slices.Delete(in.writers, i, i+1)
	if in.owner == writer {
		in.owner = nil
		for _, heir := range in.writers {
			if in.owner == nil || heir.outranks(in.owner) {
				in.owner = heir
			}
		}
	}
	if len(in.writers) > 0 {
		return
	}
	h.orphans++
	if in.state == Alive {
		h.end(in, NoWriters, cause)
	}
	h.forgetIfUnused(in)
}

func (h *Reader) find(hash wire.KeyHash) *instance {
	if h.recent == nil || h.recent.hash != hash {
		h.recent = h.instances[hash]
	}
	return h.recent
}

// Key returns the serialized key of an instance, or nil if it is not known.
func (h *Reader) Key(hash wire.KeyHash) []byte {
	if in := h.instances[hash]; in != nil {
		return in.key
	}
	return nil
}

func (h *Reader) create(hash wire.KeyHash, s *Sample, limited bool) (*instance, error) {
	if limit := h.instanceLimit(); limited && limit != 0 {
		return nil, h.rejectInstance(limit, hash)
	}
	key, err := h.keys.Extract(s.Payload, s.KeyOnly)
	if err != nil {
		return nil, err
	}
	in := &instance{hash: hash, key: key}
	h.instances[hash] = in
	h.keyBytes += len(key)
	h.orphans++
	return in, nil
}

func (h *Reader) forgetIfUnused(in *instance) {
	if in.samples.length > 0 || len(in.writers) > 0 {
		return
	}
	if in.clock != nil {
		h.alarms.cancel(&in.clock.alarm)
		h.dropDeferred(in.clock)
	}
	delete(h.instances, in.hash)
	h.keyBytes -= len(in.key)
	h.orphans--
	h.recent = nil
}

// purge drops an instance with all that is held of it.
func (h *Reader) purge(in *instance) {
	if len(in.writers) > 0 {
		in.writers = nil
		h.orphans++
		h.forgetIfUnused(in)
	}
	for in.samples.oldest != nil {
		h.remove(in.samples.oldest).Release()
	}
}
