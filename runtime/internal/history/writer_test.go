package history

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

var anyHistory = rapid.Map(rapid.IntRange(0, 3), func(n int) qos.History { return qos.History{KeepAll: n == 0, Depth: n} })

func keyed(pool *Pool, key byte, status wire.Status) *Sample {
	s := pool.Get(0)
	s.Payload = append(s.Payload, key)
	s.Inline = wire.InlineQoS{Key: wire.KeyHash{key}, Status: status}
	return s
}

func writerOf(live qos.History, durable *qos.History) *Writer {
	policies := qos.Default(qos.WriterEntity)
	if policies.History, policies.DurableHistory = live, durable; durable != nil {
		policies.Durability = qos.DurabilityTransientLocal
	}
	return NewWriter(&policies)
}

// A writerModel remembers every write, and works out from scratch what is kept.
type writerModel struct {
	live    qos.History
	durable *qos.History
	writes  []modelWrite // sample n is at n-1
	// released is how many of them no live reader needs.
	released int
}

type modelWrite struct {
	key         byte
	unregisters bool
	// forgotten says that the release of an unregistration ended its durability.
	forgotten bool
}

func (m *writerModel) holds(i int) (live, durable bool) {
	newer := 0
	for _, w := range m.writes[i+1:] {
		if w.key == m.writes[i].key {
			newer++
		}
	}
	within := func(h qos.History) bool { return h.KeepAll || newer < h.Depth }
	return i >= m.released && within(m.live), m.durable != nil && within(*m.durable) && !m.writes[i].forgotten
}

func (m *writerModel) kept() (seqs []rtps.SequenceNumber) {
	for i := range m.writes {
		if live, durable := m.holds(i); live || durable {
			seqs = append(seqs, rtps.SequenceNumber(i+1))
		}
	}
	return seqs
}

func (m *writerModel) release(through int) {
	for ; m.released < through; m.released++ {
		w := m.writes[m.released]
		for i := range m.writes[:m.released+1] {
			m.writes[i].forgotten = m.writes[i].forgotten || w.unregisters && m.writes[i].key == w.key
		}
	}
}

func TestTheWriterKeepsWhatItsModelDoes(t *testing.T) {
	var pool Pool
	rapid.Check(t, func(t *rapid.T) {
		m := writerModel{live: anyHistory.Draw(t, "live"), durable: rapid.Ptr(anyHistory, true).Draw(t, "durable")}
		h := writerOf(m.live, m.durable)
		write := func(t *rapid.T, key byte) {
			status := rapid.SampledFrom([]wire.Status{0, 0, wire.Disposed, wire.Unregistered}).Draw(t, "status")
			h.Add(keyed(&pool, key, status))
			m.writes = append(m.writes, modelWrite{key: key, unregisters: status == wire.Unregistered})
		}
		anyKey := rapid.ByteRange(0, 2)
		t.Repeat(map[string]func(*rapid.T){
			"write": func(t *rapid.T) {
				key := anyKey.Draw(t, "key")
				before, replaces := h.Len(), h.Replaces(wire.KeyHash{key})
				write(t, key)
				if h.Supersede(); replaces != (h.Len() <= before) {
					t.Fatalf("Replaces() = %t, and %d samples became %d", replaces, before, h.Len())
				}
			},
			"write a batch": func(t *rapid.T) {
				before, keys := h.Len(), rapid.SliceOfN(anyKey, 1, 20).Draw(t, "keys")
				for _, key := range keys {
					write(t, key)
				}
				if h.Len() != before+len(keys) || h.Replaces(wire.KeyHash{keys[0]}) {
					t.Fatal("an open batch makes room")
				}
				h.Supersede()
			},
			"release": func(t *rapid.T) {
				through := rapid.IntRange(0, len(m.writes)).Draw(t, "through")
				h.Release(rtps.SequenceNumber(through))
				m.release(through)
			},
			"": func(t *rapid.T) { m.compare(t, h) },
		})
	})
}

func (m *writerModel) compare(t *rapid.T, h *Writer) {
	kept, next := m.kept(), rtps.SequenceNumber(len(m.writes)+1)
	if first := append(kept, next)[0]; h.Len() != len(kept) || h.First() != first || h.Last() != next-1 {
		t.Fatalf("holds %d samples from %d to %d, want %v", h.Len(), h.First(), h.Last(), kept)
	}
	for seq := range next + 1 {
		s, wantSeq := h.From(seq), next
		if i, _ := slices.BinarySearch(kept, seq); i < len(kept) {
			wantSeq = kept[i]
			if _, durable := m.holds(int(wantSeq - 1)); s == nil || s.Seq != wantSeq || s.Durable() != durable {
				t.Fatalf("From(%d) = %+v, want sample %d, durable %t", seq, s, wantSeq, durable)
			}
		} else if s != nil {
			t.Fatalf("From(%d) = %+v, want nil", seq, s)
		}
		if got, want := h.WrittenThrough(seq-1), int64(wantSeq-1)*int64(wire.Cost(1)); got != want {
			t.Fatalf("WrittenThrough(%d) = %d, want %d", seq-1, got, want)
		}
	}
	if len(h.instances) > len(kept) {
		t.Fatalf("%d instances for %d samples", len(h.instances), len(kept))
	}
}

// MaxSamples rests on this: a sample that one hold lets go may stay for the other.
func TestASampleThatStaysIsNotReplaced(t *testing.T) {
	all, last := qos.History{KeepAll: true}, qos.History{Depth: 1}
	for name, h := range map[string]*Writer{"for live readers": writerOf(all, &last), "for late joiners": writerOf(last, &all)} {
		h.Add(keyed(new(Pool), 1, 0))
		if h.Supersede(); h.Replaces(wire.KeyHash{1}) {
			t.Errorf("a sample kept %s counts as replaced", name)
		}
	}
}

func TestOneOldSampleDoesNotKeepTheIndexGrowing(t *testing.T) {
	var pool Pool
	h := writerOf(qos.History{Depth: 1}, nil)
	h.Add(keyed(&pool, 0, 0))
	for range 10_000 {
		h.Add(keyed(&pool, 1, 0))
		h.Supersede()
	}
	if slots := cap(h.samples.slots); h.Len() != 2 || slots > 64 {
		t.Errorf("%d slots for %d samples", slots, h.Len())
	}
}
