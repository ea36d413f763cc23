package history

import (
	"errors"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// firstByte is a type whose key is the first byte of its payload.
type firstByte struct{}

const badKey = 0xff

var errBadKey = errors.New("bad key")

func (firstByte) Hash(payload []byte, _ bool) (wire.KeyHash, error) {
	if payload[0] == badKey {
		return wire.KeyHash{}, errBadKey
	}
	return wire.KeyHash{payload[0]}, nil
}

func (firstByte) Extract(payload []byte, _ bool) ([]byte, error) { return []byte{payload[0]}, nil }

// A change is a sample or a notice, reduced to what the tests compare.
type change struct {
	key    byte
	status wire.Status
	writer uint32
	seq    rtps.SequenceNumber
}

func writerGUID(n uint32) rtps.GUID { return rtps.GUID{Entity: wire.WriterID(n, true)} }

func (c change) sample(pool *Pool) *Sample {
	s := pool.Get(1)
	s.Payload, s.KeyOnly = append(s.Payload, c.key), c.status != 0
	s.Writer, s.Seq, s.Inline.Status = writerGUID(c.writer), c.seq, c.status
	return s
}

// sources holds the writers of a test, which a history tells apart by address.
type sources map[uint32]*Source

func (all sources) of(n uint32) *Source {
	if all[n] == nil {
		all[n] = &Source{GUID: writerGUID(n), Lifespan: qos.Infinite}
	}
	return all[n]
}

func takeOne(h *Reader) *Sample {
	var one [1]*Sample
	h.Take(one[:], &Query{})
	return one[0]
}

func limitOf(err error) Limit {
	if rejection, ok := errors.AsType[*FullError](err); ok {
		return rejection.Limit
	}
	return 0
}

func takeAll(h *Reader) (all []change) {
	for s := takeOne(h); s != nil; s = takeOne(h) {
		all = append(all, change{s.Payload[0], s.Inline.Status, uint32(s.Writer.Entity >> 8), s.Seq})
		s.Release()
	}
	return all
}

// A readerModel is one slice, searched from end to end.
type readerModel struct {
	policies qos.Set
	queue    []change
	writers  [3][2]bool // by key and writer
	disposed [3]bool
}

func (m *readerModel) count(matches func(change) bool) (n int) {
	for _, c := range m.queue {
		if matches(c) {
			n++
		}
	}
	return n
}

// push queues c, unless it is data and there is no room.
func (m *readerModel) push(c change) bool {
	alike := func(other change) bool { return other.key == c.key && (other.status == 0) == (c.status == 0) }
	depth := m.policies.History.Depth
	if c.status != 0 {
		depth = 1
	}
	switch limit := m.policies.MaxSamples; {
	case !m.policies.History.KeepAll && m.count(alike) == depth:
		oldest := slices.IndexFunc(m.queue, alike)
		m.queue = slices.Delete(m.queue, oldest, oldest+1)
	case c.status == 0 && limit > 0 && m.count(func(c change) bool { return c.status == 0 }) == limit:
		return false
	}
	m.queue = append(m.queue, c)
	return true
}

func (m *readerModel) add(c change) bool {
	writers, disposed := &m.writers[c.key], &m.disposed[c.key]
	if c.status == 0 {
		if !m.push(c) {
			return false
		}
		writers[c.writer], *disposed = true, false
	}
	if c.status&wire.Disposed != 0 {
		if !*disposed {
			m.push(change{c.key, wire.Disposed, c.writer, c.seq})
		}
		writers[c.writer], *disposed = true, true
	}
	if c.status&wire.Unregistered != 0 && writers[c.writer] {
		if writers[c.writer] = false; *writers == [2]bool{} && !*disposed {
			m.push(change{c.key, wire.Unregistered, c.writer, c.seq})
		}
	}
	m.forget()
	return true
}

// forget clears the instances that have neither writers nor samples, and counts the rest.
func (m *readerModel) forget() (remaining int) {
	for key := range m.writers {
		if m.writers[key] == [2]bool{} && m.count(func(c change) bool { return int(c.key) == key }) == 0 {
			m.disposed[key] = false
		} else {
			remaining++
		}
	}
	return remaining
}

func TestTheReaderKeepsWhatItsModelDoes(t *testing.T) {
	var pool Pool
	rapid.Check(t, func(t *rapid.T) {
		m, writers := readerModel{policies: qos.Default(qos.ReaderEntity)}, sources{}
		m.policies.History, m.policies.MaxSamples = anyHistory.Draw(t, "history"), rapid.IntRange(0, 6).Draw(t, "limit")
		h := NewReader(&m.policies, firstByte{}, &pool)
		for seq := range rtps.SequenceNumber(60) {
			c := change{
				rapid.ByteRange(0, 2).Draw(t, "key"), rapid.SampledFrom([]wire.Status{0, 0, 0, 1, 2, 3}).Draw(t, "status"),
				rapid.Uint32Range(0, 1).Draw(t, "writer"), seq,
			}
			if err, fits := h.Add(c.sample(&pool), writers.of(c.writer)), m.add(c); fits && err != nil || !fits && limitOf(err) != SamplesLimit {
				t.Fatalf("adding %+v: got %v, want room = %t", c, err, fits)
			}
			if h.Len() > 0 && rapid.Bool().Draw(t, "take") {
				if s := takeOne(h); s.Seq != m.queue[0].seq || s.Inline.Status != m.queue[0].status || s.KeyOnly != (s.Inline.Status != 0) {
					t.Fatalf("took %+v, want %+v", s, m.queue[0])
				}
				m.queue = m.queue[1:]
			}
			if instances := m.forget(); h.Len() != len(m.queue) || len(h.instances) != instances {
				t.Fatalf("%d samples of %d instances, want %+v of %d", h.Len(), len(h.instances), m.queue, instances)
			}
		}
		if got := takeAll(h); !slices.Equal(got, m.queue) || h.bytes != 0 {
			t.Fatalf("took %+v and left %d bytes, want %+v", got, h.bytes, m.queue)
		}
	})
}

// readerOf returns a reader that has been given the changes.
func readerOf(t *testing.T, changes ...change) (*Reader, sources) {
	policies, writers := qos.Default(qos.ReaderEntity), sources{}
	h := NewReader(&policies, firstByte{}, new(Pool))
	for _, c := range changes {
		if err := h.Add(c.sample(h.pool), writers.of(c.writer)); err != nil {
			t.Fatalf("adding %+v: %v", c, err)
		}
	}
	return h, writers
}

func TestAnInstanceEndsWithItsLastWriter(t *testing.T) {
	h, writers := readerOf(t, change{key: 1, writer: 1}, change{key: 1, writer: 2})
	takeAll(h)
	h.RemoveWriter(time.Time{}, writers.of(1))
	h.RemoveWriter(time.Time{}, writers.of(2))
	if got := takeAll(h); !slices.Equal(got, []change{{1, wire.Unregistered, 2, 0}}) || len(h.instances) > 0 {
		t.Errorf("took %+v, and %d instances remain", got, len(h.instances))
	}
}

func TestSamplesWithoutAUsableKey(t *testing.T) {
	for name, c := range map[string]struct {
		inline  wire.InlineQoS
		payload []byte
		want    []change
		err     error
	}{
		"a dispose by hash":      {wire.InlineQoS{Status: wire.Disposed, SendKey: true}, nil, []change{{status: wire.Disposed}}, nil},
		"by an unknown hash":     {wire.InlineQoS{Status: wire.Disposed, SendKey: true, Key: wire.KeyHash{9}}, nil, nil, nil},
		"by nothing":             {wire.InlineQoS{Status: wire.Disposed}, nil, nil, errNoInstance},
		"by a bad key":           {wire.InlineQoS{Status: wire.Disposed}, []byte{badKey}, nil, errBadKey},
		"data with a bad key":    {wire.InlineQoS{}, []byte{badKey}, nil, errBadKey},
		"a coherent set's close": {wire.InlineQoS{}, nil, nil, nil},
	} {
		h, writers := readerOf(t, change{key: 0})
		takeAll(h)
		s := change{}.sample(h.pool)
		s.Inline, s.Payload = c.inline, c.payload
		if err, got := h.Add(s, writers.of(0)), takeAll(h); !errors.Is(err, c.err) || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v, %v", name, got, err, c.want, c.err)
		}
	}
}

func TestMemoryIsBoundedWhateverTheQoS(t *testing.T) {
	h, writers := readerOf(t, change{key: 1}, change{key: 2})
	huge := make([]byte, 1, maxReaderBytes) // barely touched, so it costs only address space
	for _, step := range []struct {
		what string
		change
		huge bool
		want Limit
	}{
		{"the sample that fills it", change{key: 1}, true, 0},
		{"a new instance", change{key: 3}, false, MemoryLimit},
		{"a dispose", change{key: 2, status: wire.Disposed}, false, MemoryLimit},
		{"a replacement that is no larger", change{key: 2}, false, 0},
		{"a larger replacement", change{key: 2}, true, MemoryLimit},
	} {
		s := step.sample(h.pool)
		if step.huge {
			s.Payload, huge[0] = huge, step.key
		}
		if err := h.Add(s, writers.of(0)); limitOf(err) != step.want {
			t.Errorf("%s: got %v, want %v", step.what, err, step.want)
		}
	}
}
