package qos

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Policy sets one aspect of an entity's QoS. Of two that set the same aspect,
// the later wins.
type Policy struct {
	name     string
	entities entitySet
	apply    func(*Set)
	fault    error
}

type entitySet uint8

const (
	onParticipant entitySet = 1 << ParticipantEntity
	onTopic       entitySet = 1 << TopicEntity
	onWriter      entitySet = 1 << WriterEntity
	onReader      entitySet = 1 << ReaderEntity
	onData                  = onTopic | onWriter | onReader
)

// require marks p as faulty unless ok, so that the error surfaces where the
// entity is created.
func (p Policy) require(ok bool, fault string) Policy {
	if !ok {
		p.fault = fmt.Errorf("%w: %s %s", ErrInconsistent, p.name, fault)
	}
	return p
}

func policy(name string, entities entitySet, apply func(*Set)) Policy {
	return Policy{name: name, entities: entities, apply: apply}
}

// Reliable has lost samples repaired, and delivers a writer's samples in order.
// It is the default for writers.
func Reliable() Policy {
	return policy("Reliable", onData, func(s *Set) { s.Reliability = ReliabilityReliable })
}

// BestEffort sends each sample once. It is the default for readers.
func BestEffort() Policy {
	return policy("BestEffort", onData, func(s *Set) { s.Reliability = ReliabilityBestEffort })
}

// MaxBlockingTime bounds how long a write waits for room in the writer's
// history. The default is 100 ms.
func MaxBlockingTime(d time.Duration) Policy {
	return policy("MaxBlockingTime", onTopic|onWriter, func(s *Set) { s.MaxBlockingTime = d }).
		require(d >= 0, "must not be negative")
}

// KeepLast keeps the newest samples of each instance. An older one is dropped
// even if a reader has yet to get it. The default is KeepLast(1).
func KeepLast(depth int) Policy {
	return policy("KeepLast", onData, func(s *Set) { s.History = History{Depth: depth} }).
		require(isCount(depth), countFault)
}

// KeepAll keeps every sample until it is acknowledged or taken. With
// [Reliable], a slow reader then slows its writers down.
func KeepAll() Policy {
	return policy("KeepAll", onData, func(s *Set) { s.History = History{KeepAll: true} })
}

// MaxSamples bounds the samples in a history, over all instances.
func MaxSamples(n int) Policy {
	return policy("MaxSamples", onData, func(s *Set) { s.MaxSamples = n }).
		require(isCount(n), countFault)
}

// Volatile gives a reader only what is written after it matched. It is the default.
func Volatile() Policy {
	return policy("Volatile", onData, func(s *Set) { s.Durability = DurabilityVolatile })
}

// TransientLocal has a reliable writer keep its history for reliable readers
// that join later, and has such a reader ask for it.
func TransientLocal() Policy {
	return policy("TransientLocal", onData, func(s *Set) { s.Durability = DurabilityTransientLocal })
}

// DurableKeepLast sets the history of the DurabilityService policy: what a
// transient-local writer keeps of each instance for readers that join later.
// Without it, they get what the writer's own history keeps.
func DurableKeepLast(depth int) Policy {
	return policy("DurableKeepLast", onTopic|onWriter, func(s *Set) { s.DurableHistory = &History{Depth: depth} }).
		require(isCount(depth), countFault)
}

// DurableKeepAll is like [DurableKeepLast], and keeps every sample.
func DurableKeepAll() Policy {
	return policy("DurableKeepAll", onTopic|onWriter, func(s *Set) { s.DurableHistory = &History{KeepAll: true} })
}

// Partition confines an endpoint to the named partitions. A name may hold the
// wildcards * and ?. The default is the partition with the empty name.
func Partition(names ...string) Policy {
	names = slices.Clone(names)
	return policy("Partition", onData, func(s *Set) { s.Partitions = names }).
		require(!strings.Contains(strings.Join(names, ""), "\x00"), "names must not hold a NUL")
}

// UserData attaches bytes to the announcement of a participant, writer or reader.
func UserData(data []byte) Policy {
	data = bytes.Clone(data)
	return policy("UserData", onParticipant|onWriter|onReader, func(s *Set) { s.UserData = data })
}

// DataRepresentation lists the encodings that a reader accepts; a writer uses
// the first. By default a reader accepts both, and a writer uses [XCDR1] for a
// final type and [XCDR2] for an appendable one.
func DataRepresentation(representations ...Representation) Policy {
	representations = slices.Clone(representations)
	unknown := slices.ContainsFunc(representations, func(r Representation) bool { return r != XCDR1 && r != XCDR2 })
	return policy("DataRepresentation", onData, func(s *Set) { s.Representations = representations }).
		require(len(representations) > 0 && !unknown, "must list XCDR1, XCDR2 or both")
}

// Batched lets a writer hold samples back for about a millisecond, or until it
// is flushed, so as to send many in each datagram and system call.
func Batched() Policy {
	return policy("Batched", onTopic|onWriter, func(s *Set) { s.Batched = true })
}

const countFault = "must be from 1 to 2147483647"

// isCount reports whether n is positive and fits the 32 bits that it travels in.
func isCount(n int) bool { return n > 0 && int64(n) < 1<<31 }
