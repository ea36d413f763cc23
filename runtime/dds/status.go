package dds

import (
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// WriterStatus is the communication statuses of a writer (DDS 1.4, 2.2.4.1).
// Totals count from its creation, so a change is the difference of two.
type WriterStatus struct {
	// Matched counts [Writer.Readers].
	Matched Matches
	// Each reader of the topic that cannot be matched counts as one of these.
	IncompatibleQoS, InconsistentTopic, OtherPartition Refusals
	DeadlineMissed                                     DeadlineMisses
	// LivelinessLost is how often the writer was not asserted within its lease.
	LivelinessLost int
}

// ReaderStatus is the communication statuses of a reader (DDS 1.4, 2.2.4.1).
// Totals count from its creation, so a change is the difference of two.
type ReaderStatus struct {
	Matched Matches
	// Each writer of the topic that cannot be matched counts as one of these.
	IncompatibleQoS, InconsistentTopic, OtherPartition Refusals
	DeadlineMissed                                     DeadlineMisses
	Liveliness                                         Liveliness
	// SamplesLost counts those that will never arrive, and those of coherent sets
	// that were incomplete. A reader with a filter in SQL cannot tell the former
	// from what its writers left out, and does not count them.
	SamplesLost     int
	SamplesRejected Rejections
}

// Matches counts the endpoints that one is matched with.
type Matches struct {
	Current, Total int
	// Last is the one that came or went last.
	Last rtps.GUID
}

// Refusals counts the endpoints that could not be matched for one kind of reason:
// their policies, their type's name or keyedness, or their partitions.
type Refusals struct {
	Total int
	Last  rtps.GUID
	// Conflicts names each field on which the last one differs, with both values.
	Conflicts []qos.Conflict
}

// DeadlineMisses counts the periods in which an instance had no sample.
type DeadlineMisses struct {
	Total int
	Last  Instance
}

// Liveliness counts a reader's matched writers by whether their lease holds.
type Liveliness struct {
	Alive, NotAlive int
	// Changes is how often either count has changed, and Last the writer that
	// changed one last.
	Changes int
	Last    rtps.GUID
}

// Rejections counts the samples that found a reader's history full. A reliable
// reader gets such a sample later, once taking has made room for it. The exception
// is a new instance at MaxInstances while all the others have writers: that is dropped.
type Rejections struct {
	Total int
	// Limit and Instance are of the last.
	Limit    Limit
	Instance Instance
}

// A Limit is a bound of a reader's history.
type Limit uint8

// The limits. The first three are the policies of those names.
const (
	LimitMaxSamples Limit = iota + 1
	LimitMaxInstances
	LimitMaxSamplesPerInstance
	LimitMemory
)

func (l Limit) String() string {
	return nameOf(l, "none", "MaxSamples", "MaxInstances", "MaxSamplesPerInstance", "memory")
}

// Status returns the writer's statuses.
func (w *Writer[T]) Status() WriterStatus { return writerStatus(w.raw.Status()) }

// Status returns the reader's statuses.
func (r *Reader[T]) Status() ReaderStatus { return readerStatus(r.raw.Status()) }

func writerStatus(s engine.Status) WriterStatus {
	return WriterStatus{
		Matched:           Matches(s.Matches),
		IncompatibleQoS:   refusals(s.IncompatibleQoS),
		InconsistentTopic: refusals(s.InconsistentTopic),
		OtherPartition:    refusals(s.OtherPartition),
		DeadlineMissed:    DeadlineMisses{s.Misses.Total, Instance(s.Misses.Last)},
		LivelinessLost:    s.LivelinessLost,
	}
}

func readerStatus(s engine.Status) ReaderStatus {
	common := writerStatus(s)
	return ReaderStatus{
		Matched:           common.Matched,
		IncompatibleQoS:   common.IncompatibleQoS,
		InconsistentTopic: common.InconsistentTopic,
		OtherPartition:    common.OtherPartition,
		DeadlineMissed:    common.DeadlineMissed,
		Liveliness:        Liveliness(s.Liveliness),
		SamplesLost:       s.Lost,
		SamplesRejected:   Rejections{s.Rejected, Limit(s.LastRejection.Limit), Instance(s.LastRejection.Instance)},
	}
}

func refusals(r engine.Refusals) Refusals {
	return Refusals{r.Total, r.Last, slices.Clone(r.Conflicts)}
}
