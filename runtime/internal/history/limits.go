package history

import (
	"cmp"

	"github.com/gyredds/gyre/internal/wire"
)

// The limits of an endpoint, whatever its QoS.
const (
	MaxInstances   = 1 << 22
	maxReaderBytes = 256 << 20
	maxKeyBytes    = 256 << 20
)

// A Limit is a reason for which a reader's history has no room.
type Limit uint8

// The limits.
const (
	SamplesLimit Limit = iota + 1
	InstancesLimit
	SamplesPerInstanceLimit
	MemoryLimit
)

func (l Limit) String() string {
	return [...]string{"none", "MaxSamples", "MaxInstances", "MaxSamplesPerInstance", "256 MiB"}[l]
}

// A FullError says that a sample would pass a limit.
type FullError struct {
	Limit    Limit
	Instance wire.KeyHash
	// Final says that taking samples will not make room.
	Final bool
}

func (r *FullError) Error() string {
	return "the reader's history is at its limit of " + r.Limit.String()
}

func (h *Reader) overBudget() bool { return h.bytes >= maxReaderBytes }

// Full reports whether there is no room for a sample that replaces none. Notices
// are left out of MaxSamples, so that one never displaces data.
func (h *Reader) Full() bool {
	return h.overBudget() || h.policies.MaxSamples > 0 && h.queue.length-h.notices >= h.policies.MaxSamples
}

// limitFor returns the limit that a sample would pass, or 0.
func (h *Reader) limitFor(in *instance, s *Sample) Limit {
	replaces := in != nil && h.depth() > 0 && in.data() == h.depth()
	switch perInstance := h.policies.MaxSamplesPerInstance; {
	case h.overBudget() && (!replaces || s.Footprint() > in.oldestData().Footprint()):
		return MemoryLimit
	case replaces:
		return 0
	case h.Full():
		return SamplesLimit
	case in != nil && perInstance > 0 && in.data() >= perInstance:
		return SamplesPerInstanceLimit
	default:
		return 0
	}
}

// RoomFor returns nil if each sample of a coherent set would fit on its own.
func (h *Reader) RoomFor(set []*Sample) *FullError {
	instanceLimit := h.instanceLimit()
	if instanceLimit == 0 && h.policies.MaxSamplesPerInstance == 0 && !h.Full() {
		return nil
	}
	for _, s := range set {
		hash, err := h.keys.Hash(s.Payload, s.KeyOnly)
		if err != nil {
			continue // adding it will say so
		}
		in := h.find(hash)
		if limit := h.limitFor(in, s); limit != 0 && (s.HasData() || limit == MemoryLimit) {
			return &FullError{Limit: limit, Instance: hash}
		}
		if in == nil && instanceLimit != 0 && (s.HasData() || s.Inline.Status&wire.Disposed != 0) {
			return h.rejectInstance(instanceLimit, hash)
		}
	}
	return nil
}

// rejectInstance is final while all instances have writers: to wait would hold
// up the very unregistration that makes room.
func (h *Reader) rejectInstance(limit Limit, hash wire.KeyHash) *FullError {
	return &FullError{Limit: limit, Instance: hash, Final: h.orphans == 0}
}

func (h *Reader) instanceLimit() Limit {
	switch {
	case len(h.instances) >= cmp.Or(h.policies.MaxInstances, MaxInstances):
		return InstancesLimit
	case h.keyBytes >= maxKeyBytes:
		return MemoryLimit
	default:
		return 0
	}
}
