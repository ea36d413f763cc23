package history

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/deadline"
)

// A withdrawal is an unregistered instance, to be dropped up to seq.
type withdrawal struct {
	key wire.KeyHash
	seq rtps.SequenceNumber
	due time.Time
}

// keepDurable holds a sample for late joiners, as far as the limits allow. The
// end of an instance that is held always is, or they would take it for alive.
func (h *Writer) keepDurable(c *chain, s *Sample) {
	if s.IsBlank() {
		// The latest end is enough, since each earlier set ends where the next begins.
		if c.push(s, durableHold); c.length > 1 {
			h.drop(c.pop(durableHold), durableHold)
		}
		return
	}
	limits, replaces := h.policies.DurableLimits, c.length > 0 && c.length == h.depths[durableHold]
	reached := func(n, limit int) bool { return limit > 0 && n >= limit }
	full := reached(h.durableSamples, limits.MaxSamples) || reached(c.length, limits.MaxSamplesPerInstance) ||
		c.length == 0 && reached(h.durableInstances, limits.MaxInstances)
	if ends := c.length > 0 && s.KeyOnly && c.newest.Inline.Status != s.Inline.Status; full && !replaces && !ends {
		h.drop(s, durableHold)
		return
	}
	if c.length == 0 {
		h.durableInstances++
	}
	h.durableSamples++
	if c.push(s, durableHold); replaces {
		h.removeDurable(c, c.oldest)
	}
}

func (h *Writer) removeDurable(c *chain, s *Sample) {
	if c.remove(s, durableHold); c.length == 0 {
		h.durableInstances--
	}
	h.durableSamples--
	h.drop(s, durableHold)
}

// dropDurable is for an instance that the writer has given up, of which late
// joiners need nothing.
func (h *Writer) dropDurable(c *chain, through rtps.SequenceNumber) {
	for c.length > 0 && c.oldest.Seq <= through {
		h.removeDurable(c, c.oldest)
	}
}

// Deadline returns when Expire is next due, or zero.
func (h *Writer) Deadline() time.Time {
	if len(h.withdrawals) == 0 {
		return h.expiries.next()
	}
	return deadline.Earliest(h.expiries.next(), h.withdrawals[0].due)
}

// Expire drops the samples whose Lifespan has ended, and the instances whose
// DurableCleanupDelay has.
func (h *Writer) Expire(now time.Time) {
	for deadline.Due(h.expiries.next(), now) {
		h.Supersede()
		if deadline.Due(h.expiries.next(), now) {
			h.evict(h.expiries[0].sample)
		}
	}
	for ; len(h.withdrawals) > 0 && deadline.Due(h.withdrawals[0].due, now); h.withdrawals = h.withdrawals[1:] {
		w := h.withdrawals[0]
		chains := h.instances[w.key]
		h.dropDurable(&chains[durableHold], w.seq)
		h.store(w.key, chains)
	}
}

func (h *Writer) evict(s *Sample) {
	key, held := s.Inline.Key, s.held
	chains := h.instances[key]
	if held[liveHold] {
		if h.chains(liveHold) {
			chains[liveHold].remove(s, liveHold)
		}
		h.drop(s, liveHold)
	}
	if held[durableHold] {
		h.removeDurable(&chains[durableHold], s)
	}
	h.store(key, chains)
}
