// Package history holds samples: a writer's until its readers have them, and a
// reader's until the application takes them. Nothing here is safe for concurrent
// use, except a [Pool].
package history

import (
	"math/bits"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A Sample is a serialized sample, or a change in the state of an instance.
//
// It comes from a [Pool] with one owner. A function that takes a sample to keep
// it becomes that owner, and the last owner calls Release.
type Sample struct {
	Payload   []byte
	Writer    rtps.GUID
	Seq       rtps.SequenceNumber
	Timestamp wire.Time
	// Inline.Key identifies the instance wherever that matters, sent or not.
	Inline  wire.InlineQoS
	KeyOnly bool
	// At is when the sample was written here, or arrived here whole.
	At time.Time
	// FragmentSize is how a writer cuts the payload, if that is longer.
	FragmentSize int
	// Info is set by a reader's history.
	Info Info

	// A writer that traces keeps these, to make a trace afterwards.
	Cause    event.Trace   // the application's span, which was not sampled
	Waited   time.Duration // until it was first Sent
	Sent     bool
	Troubled bool // it has been offered for that
	// Refused says that it has found no room in a reader.
	Refused bool

	pool        *Pool
	extraOwners int

	held   [holdKinds]bool
	newer  [holdKinds]*Sample // in the chains of its instance
	offset int64              // the cost of all that its writer wrote before

	instance *instance // in a reader's history
	links    [queueKinds]links
	expiry   *alarm
	turn     uint64
}

// HasData reports whether the payload is a whole value.
func (s *Sample) HasData() bool { return !s.KeyOnly && len(s.Payload) > 0 }

// IsBlank is true of the end of a coherent set, and of a sample that a reader has
// filtered out.
func (s *Sample) IsBlank() bool { return len(s.Payload) == 0 && s.Inline.Status == 0 }

// EndOfSet is the key under which a writer files the ends of its coherent sets.
// They count against no limit.
func EndOfSet() wire.KeyHash { return wire.KeyHash([]byte("\xff\xfeend of a set\xfe\xff")) }

// expiryAfter returns when a lifespan ends, on the monotonic clock, or zero if it
// never does. A source time that lies ahead does not prolong it.
func (s *Sample) expiryAfter(lifespan time.Duration) time.Time {
	if lifespan == qos.Infinite {
		return time.Time{}
	}
	if s.Timestamp != wire.NoTime {
		lifespan -= max(s.At.Sub(s.Timestamp.Time()), 0)
	}
	return s.At.Add(lifespan)
}

// Fragments returns how many fragments a writer's sample has, or 1 if it
// travels whole.
func (s *Sample) Fragments() int {
	if len(s.Payload) <= s.FragmentSize {
		return 1
	}
	return (len(s.Payload) + s.FragmentSize - 1) / s.FragmentSize
}

// Fragment returns the part of the payload that has the given index, from 0.
func (s *Sample) Fragment(index int) []byte {
	start := index * s.FragmentSize
	return s.Payload[start:min(start+s.FragmentSize, len(s.Payload))]
}

// Durable reports whether a writer keeps the sample for readers that join later.
func (s *Sample) Durable() bool { return s.held[durableHold] }

// Footprint returns about how much memory the sample takes.
func (s *Sample) Footprint() int {
	const structSize = 352
	return structSize + cap(s.Payload)
}

// Describe returns the sample as events name it.
func (s *Sample) Describe(topic string) event.Sample {
	return event.Sample{Topic: topic, Writer: s.Writer, Seq: s.Seq, Size: len(s.Payload), Trace: s.Inline.Trace}
}

// Retain adds an owner.
func (s *Sample) Retain() { s.extraOwners++ }

// Release removes an owner, and recycles the sample if that was the last.
func (s *Sample) Release() {
	if s.extraOwners > 0 {
		s.extraOwners--
		return
	}
	pool, payload := s.pool, s.Payload[:0]
	if class := classAtMost(cap(payload)); class >= 0 {
		*s = Sample{pool: pool, Payload: payload}
		pool.classes[class].Put(s)
	}
}

// A Pool recycles samples with their buffers. The zero Pool is ready for use.
type Pool struct {
	classes [32 * classesPerDoubling]sync.Pool
}

// Get returns a blank sample whose empty Payload has room for size bytes.
func (p *Pool) Get(size int) *Sample {
	class := classAtMost(max(size, smallestBuffer)-1) + 1
	if s, ok := p.classes[class].Get().(*Sample); ok {
		return s
	}
	return &Sample{pool: p, Payload: make([]byte, 0, classSize(class))}
}

// Copy returns a sample like s that is in no history.
func (p *Pool) Copy(s *Sample) *Sample {
	c := p.Get(len(s.Payload))
	c.Payload, c.KeyOnly, c.Inline, c.Info = append(c.Payload, s.Payload...), s.KeyOnly, s.Inline, s.Info
	c.Writer, c.Seq, c.Timestamp, c.At = s.Writer, s.Seq, s.Timestamp, s.At
	return c
}

// Buffers come in four sizes to a doubling, so that a payload just over a power
// of two wastes at most a quarter.
const (
	classesPerDoubling = 4
	smallestBuffer     = 64
)

func classSize(class int) int {
	step := smallestBuffer / classesPerDoubling << (class / classesPerDoubling)
	return step * (classesPerDoubling + class%classesPerDoubling)
}

// classAtMost returns the largest class that n bytes fill, or -1.
func classAtMost(n int) int {
	if n < smallestBuffer {
		return -1
	}
	doublings := bits.Len(uint(n/smallestBuffer)) - 1
	step := smallestBuffer / classesPerDoubling << doublings
	return doublings*classesPerDoubling + n/step - classesPerDoubling
}
