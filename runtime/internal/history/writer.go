package history

import (
	"cmp"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A Writer is the history cache of a writer, indexed by sequence number and by
// key. It keeps a sample while live readers need it, or late joiners might.
type Writer struct {
	policies *qos.Set
	// depths holds the samples to keep of each instance, or 0 for all.
	depths  [holdKinds]int
	durable bool

	samples   seqIndex
	ends      int // of the samples, those that end a coherent set
	instances map[wire.KeyHash][holdKinds]chain

	last     rtps.SequenceNumber
	keyed    rtps.SequenceNumber // the key index covers the samples up to here
	released rtps.SequenceNumber
	written  int64

	durableSamples, durableInstances int
	withdrawals                      []withdrawal // oldest first
	expiries                         alarms
}

// NewWriter returns an empty history. Of the policies only Lifespan may change.
func NewWriter(policies *qos.Set) *Writer {
	h := &Writer{policies: policies, instances: map[wire.KeyHash][holdKinds]chain{}}
	h.depths[liveHold] = depth(policies.History)
	if policies.Durability != qos.DurabilityVolatile && policies.Reliability == qos.ReliabilityReliable {
		h.durable, h.depths[durableHold] = true, depth(*cmp.Or(policies.DurableHistory, &policies.History))
	}
	return h
}

func depth(h qos.History) int {
	if h.KeepAll {
		return 0
	}
	return h.Depth
}

// UsesKeys reports whether samples need their Inline.Key.
func (h *Writer) UsesKeys() bool { return h.chains(liveHold) || h.chains(durableHold) }

func (h *Writer) chains(kind hold) bool {
	if kind == durableHold {
		return h.durable
	}
	return h.depths[liveHold] > 0 || h.policies.MaxSamplesPerInstance > 0
}

// Add takes a sample and gives it the next sequence number. What it supersedes
// stays until [Writer.Supersede], so that all of a batch is sent once.
func (h *Writer) Add(s *Sample) {
	h.last++
	s.Seq, s.offset = h.last, h.written
	s.held = [holdKinds]bool{liveHold: true, durableHold: h.durable}
	h.written += int64(wire.Cost(len(s.Payload)))
	h.samples.append(s)
	if s.IsBlank() {
		h.ends++
	}
	if expiry := s.expiryAfter(h.policies.Lifespan); !expiry.IsZero() && s.HasData() {
		s.expiry = &alarm{sample: s}
		h.expiries.set(s.expiry, expiry)
	}
}

// Supersede drops the samples that newer ones have pushed past a depth.
func (h *Writer) Supersede() {
	for h.UsesKeys() && h.keyed < h.last {
		h.keyed++
		s := h.samples.from(h.keyed)
		chains := h.instances[s.Inline.Key]
		if live := &chains[liveHold]; h.chains(liveHold) {
			if live.push(s, liveHold); h.depths[liveHold] > 0 && live.length > h.depths[liveHold] {
				h.drop(live.pop(liveHold), liveHold)
			}
		}
		if h.durable {
			h.keepDurable(&chains[durableHold], s)
		}
		h.store(s.Inline.Key, chains)
	}
}

// Release says that no live reader needs the samples up to seq any more.
func (h *Writer) Release(seq rtps.SequenceNumber) {
	h.Supersede()
	for h.released < seq {
		s := h.samples.from(h.released + 1)
		if s == nil || s.Seq > seq {
			h.released = seq
			return
		}
		h.released = s.Seq
		if h.UsesKeys() {
			h.releaseKeyed(s)
		} else {
			h.drop(s, liveHold)
		}
	}
}

func (h *Writer) releaseKeyed(s *Sample) {
	key, seq, unregistered := s.Inline.Key, s.Seq, s.Inline.Status&wire.Unregistered != 0
	if delay := h.policies.DurableCleanupDelay; unregistered && h.durable && delay > 0 {
		if unregistered = false; delay != qos.Infinite {
			h.withdrawals = append(h.withdrawals, withdrawal{key, seq, s.At.Add(delay)})
		}
	}
	chains := h.instances[key]
	if s.held[liveHold] {
		if h.chains(liveHold) {
			chains[liveHold].pop(liveHold)
		}
		h.drop(s, liveHold)
	}
	if unregistered {
		h.dropDurable(&chains[durableHold], seq)
	}
	h.store(key, chains)
}

func (h *Writer) store(key wire.KeyHash, chains [holdKinds]chain) {
	if chains == [holdKinds]chain{} {
		delete(h.instances, key)
	} else {
		h.instances[key] = chains
	}
}

func (h *Writer) drop(s *Sample, kind hold) {
	s.held[kind] = false
	if s.held == [holdKinds]bool{} {
		h.samples.remove(s)
		if s.IsBlank() {
			h.ends--
		}
		if s.expiry != nil {
			h.expiries.cancel(s.expiry)
		}
		s.Release()
	}
}

// InstanceFull reports whether an instance has MaxSamplesPerInstance that live
// readers still need.
func (h *Writer) InstanceFull(key wire.KeyHash) bool {
	limit := h.policies.MaxSamplesPerInstance
	if limit == 0 || !h.policies.History.KeepAll {
		return false
	}
	h.Supersede()
	return h.instances[key][liveHold].length >= limit
}

// Replaces reports whether a sample with this key would push another out, and
// so take no more room. That is known only after [Writer.Supersede].
func (h *Writer) Replaces(key wire.KeyHash) bool {
	if h.keyed < h.last {
		return false
	}
	var pushed [holdKinds]*Sample
	for kind, c := range h.instances[key] {
		if c.length == h.depths[kind] {
			pushed[kind] = c.oldest
		}
	}
	// A sample goes only once it has lost both of its holds.
	live, durable := pushed[liveHold], pushed[durableHold]
	return live != nil && (live == durable || !live.held[durableHold]) || durable != nil && !durable.held[liveHold]
}

// From returns the first sample at or after seq, or nil.
func (h *Writer) From(seq rtps.SequenceNumber) *Sample { return h.samples.from(seq) }

// First returns the oldest sequence number held, or the next if there is none.
func (h *Writer) First() rtps.SequenceNumber {
	if s := h.samples.from(0); s != nil {
		return s.Seq
	}
	return h.last + 1
}

// Last returns the latest sequence number given, or 0.
func (h *Writer) Last() rtps.SequenceNumber { return h.last }

// Len returns the number of samples held, without the ends of sets.
func (h *Writer) Len() int { return h.samples.count - h.ends }

// Written returns the [wire.Cost] of all samples so far.
func (h *Writer) Written() int64 { return h.written }

// WrittenThrough returns what [Writer.Written] was before the first sample held
// after seq was added.
func (h *Writer) WrittenThrough(seq rtps.SequenceNumber) int64 {
	if s := h.samples.from(seq + 1); s != nil {
		return s.offset
	}
	return h.written
}
