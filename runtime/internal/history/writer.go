package history

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A Writer is the history cache of a writer, indexed by sequence number and by
// key. It keeps a sample while live readers need it, or late joiners might.
type Writer struct {
	// CleanupDelay is how long late joiners still hear of an unregistered instance.
	CleanupDelay time.Duration
	withdrawals  []withdrawal // oldest first

	// depths holds the samples to keep of each instance, or 0 for all.
	depths  [holdKinds]int
	durable bool

	samples   seqIndex
	instances map[wire.KeyHash][holdKinds]chain

	last     rtps.SequenceNumber
	keyed    rtps.SequenceNumber // the key index covers the samples up to here
	released rtps.SequenceNumber
	written  int64
}

// A withdrawal is an unregistered instance, to be dropped up to seq.
type withdrawal struct {
	key wire.KeyHash
	seq rtps.SequenceNumber
	due time.Time
}

// NewWriter returns an empty history. Durable is what it keeps for late joiners,
// or nil for nothing.
func NewWriter(live qos.History, durable *qos.History) *Writer {
	h := &Writer{instances: map[wire.KeyHash][holdKinds]chain{}}
	h.depths[liveHold] = depth(live)
	if durable != nil {
		h.durable, h.depths[durableHold] = true, depth(*durable)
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
	return h.depths[liveHold] > 0
}

// Add takes a sample and gives it the next sequence number. What it supersedes
// stays until [Writer.Supersede], so that all of a batch is sent once.
func (h *Writer) Add(s *Sample) {
	h.last++
	s.Seq, s.offset = h.last, h.written
	s.held = [holdKinds]bool{liveHold: true, durableHold: h.durable}
	h.written += int64(wire.Cost(len(s.Payload)))
	h.samples.append(s)
}

// Supersede drops the samples that newer ones have pushed past a depth.
func (h *Writer) Supersede() {
	for h.UsesKeys() && h.keyed < h.last {
		h.keyed++
		s := h.samples.from(h.keyed)
		chains := h.instances[s.Inline.Key]
		for kind := range holdKinds {
			if !h.chains(kind) {
				continue
			}
			chains[kind].push(s, kind)
			if h.depths[kind] > 0 && chains[kind].length > h.depths[kind] {
				h.drop(chains[kind].pop(kind), kind)
			}
		}
		h.instances[s.Inline.Key] = chains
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
	if unregistered && h.durable && h.CleanupDelay > 0 {
		h.withdrawals, unregistered = append(h.withdrawals, withdrawal{key, seq, s.At.Add(h.CleanupDelay)}), false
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

// dropDurable is for an instance that the writer has given up, of which late
// joiners need nothing.
func (h *Writer) dropDurable(c *chain, through rtps.SequenceNumber) {
	for c.length > 0 && c.oldest.Seq <= through {
		h.drop(c.pop(durableHold), durableHold)
	}
}

// Deadline returns when Expire is next due, or zero.
func (h *Writer) Deadline() time.Time {
	if len(h.withdrawals) == 0 {
		return time.Time{}
	}
	return h.withdrawals[0].due
}

// Expire drops what has been kept for long enough.
func (h *Writer) Expire(now time.Time) {
	for ; len(h.withdrawals) > 0 && !now.Before(h.withdrawals[0].due); h.withdrawals = h.withdrawals[1:] {
		w := h.withdrawals[0]
		chains := h.instances[w.key]
		h.dropDurable(&chains[durableHold], w.seq)
		h.store(w.key, chains)
	}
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
		s.Release()
	}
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

// Len returns the number of samples held.
func (h *Writer) Len() int { return h.samples.count }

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
