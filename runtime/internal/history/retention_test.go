package history

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// writerWith returns a writer that has written the words of a [bench], a second apart.
func writerWith(t *testing.T, words string, policies ...qos.Policy) *Writer {
	set, err := qos.Resolve(qos.WriterEntity, []qos.Policy{qos.KeepAll()}, policies)
	if err != nil {
		t.Fatal(err)
	}
	h, b := NewWriter(&set), newBench(t)
	for word := range strings.FieldsSeq(words) {
		s := b.sample(1, word)
		s.Inline.Key = wire.KeyHash{word[0]}
		h.Add(s)
		b.pass(time.Second)
	}
	return h
}

func wantHeld(t *testing.T, h *Writer, want ...rtps.SequenceNumber) {
	t.Helper()
	var got []rtps.SequenceNumber
	for s := h.From(0); s != nil; s = h.From(s.Seq + 1) {
		got = append(got, s.Seq)
	}
	if !slices.Equal(got, want) {
		t.Errorf("holds %v, want %v", got, want)
	}
}

func TestAWritersDataExpiresAndItsNoticesStay(t *testing.T) {
	for _, durability := range []qos.Policy{qos.Volatile(), qos.TransientLocal()} {
		for _, history := range []qos.Policy{qos.KeepAll(), qos.KeepLast(3)} {
			h := writerWith(t, "a1 a! a2 b1", durability, history, qos.Lifespan(time.Minute))
			if got := h.Deadline().Sub(epoch); got != time.Minute {
				t.Errorf("the first expiry is after %v", got)
			}
			h.Expire(epoch.Add(time.Minute + 2*time.Second))
			wantHeld(t, h, 2, 4)
			if h.Expire(epoch.Add(time.Hour)); !h.Deadline().IsZero() {
				t.Errorf("an expiry is left at %v", h.Deadline())
			}
			wantHeld(t, h, 2)
		}
	}
}

func TestDurableLimitsBindOnlyLateJoiners(t *testing.T) {
	for limits, want := range map[qos.Limits][]rtps.SequenceNumber{
		{MaxSamples: 3}:            {1, 2, 3, 6},
		{MaxInstances: 1}:          {1, 2, 4, 6},
		{MaxSamplesPerInstance: 1}: {1, 3, 5, 6},
	} {
		h := writerWith(t, "a1 a2 b1 a3 c1 a!", qos.TransientLocal(), qos.DurableLimits(limits))
		h.Supersede()
		wantHeld(t, h, 1, 2, 3, 4, 5, 6)
		h.Release(6)
		wantHeld(t, h, want...)
	}
}

func TestAnUnregisteredInstanceStaysForTheCleanupDelay(t *testing.T) {
	h := writerWith(t, "a1 a? a2", qos.TransientLocal(), qos.DurableCleanupDelay(time.Minute))
	h.Release(3)
	due := h.Deadline()
	if h.Expire(due.Add(-1)); due.Sub(epoch) != time.Minute+time.Second {
		t.Errorf("the cleanup is after %v", due.Sub(epoch))
	}
	wantHeld(t, h, 1, 2, 3)
	h.Expire(due)
	wantHeld(t, h, 3)
}

func TestAnInstanceIsFullUntilItIsAcknowledged(t *testing.T) {
	h := writerWith(t, "a1 b1 a2", qos.MaxSamplesPerInstance(2))
	if !h.InstanceFull(wire.KeyHash{'a'}) || h.InstanceFull(wire.KeyHash{'b'}) {
		t.Error("want only the instance with two samples to be full")
	}
	if h.Release(1); h.InstanceFull(wire.KeyHash{'a'}) {
		t.Error("still full after an acknowledgement")
	}
}

func TestDeadlinesOfAWriter(t *testing.T) {
	var r Registry
	for _, key := range []byte("abcd") {
		r.Register(epoch, wire.KeyHash{key}, []byte{key})
	}
	r.SetDeadline(epoch, 2*time.Second)
	r.Update(epoch.Add(time.Second), wire.KeyHash{'a'}, 0)
	r.Update(epoch, wire.KeyHash{'c'}, wire.Disposed)
	r.Update(epoch, wire.KeyHash{'d'}, wire.Unregistered)
	if r.Len() != 3 || r.Key(wire.KeyHash{'c'}) == nil || r.Key(wire.KeyHash{'d'}) != nil {
		t.Error("want only the unregistered instance to be gone")
	}

	var misses Misses
	for i, key := range []byte("bab") {
		now := r.Deadline()
		if r.Tick(now, &misses); now.Sub(epoch) != time.Duration(2+i)*time.Second || misses != (Misses{i + 1, wire.KeyHash{key}}) {
			t.Errorf("after %v: %+v", now.Sub(epoch), misses)
		}
	}
	if r.SetDeadline(epoch, qos.Infinite); !r.Deadline().IsZero() {
		t.Errorf("an infinite deadline is due at %v", r.Deadline())
	}
}
