// Package reliability holds the protocol of writers and readers (RTPS 2.5, 8.4).
//
// [Writer] and [Reader] are state machines without I/O, locks or clocks. Their
// owner passes in submessages and the time, calls Tick at each Deadline, and
// flushes their outbox after each call. docs/reliability.md explains the protocol.
package reliability

import (
	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/xmlconfig"
)

// Local describes a writer or reader of this runtime, and where its output goes.
type Local struct {
	GUID   rtps.GUID
	Topic  string
	QoS    *qos.Set
	Config *xmlconfig.Config
	Out    *outbox.Outbox
	Listen event.Listener
	Meter  *event.Meter
	// Adopt is nil unless samples are traced, which needs Listen too.
	Adopt event.Adopter
}

// Remote describes the other end of a match.
type Remote struct {
	GUID    rtps.GUID
	Dialect Dialect
	// Reliable says that both ends are.
	Reliable bool
	// Durable says that the remote end offers, or asks for, what was written
	// before the match.
	Durable bool
	Route   Route
	// ReceiveBuffer is in bytes, or 0 if unknown.
	ReceiveBuffer int
	// Filter, unless it is nil, says which payloads a reader wants.
	Filter func(payload []byte) bool
}

// A Dialect is a way of speaking RTPS. Each departure from the standard is one
// of its methods.
type Dialect uint8

// The dialects.
const (
	Standard Dialect = iota
	Gyre
	Cyclone
	OldCyclone // up to 0.10
	FastDDS
)

func (d Dialect) isCyclone() bool { return d == Cyclone || d == OldCyclone }

// sendsReceipts: each ACKNACK comes with a [wire.Receipt].
func (d Dialect) sendsReceipts() bool { return d == Gyre }

// carriesTraces: the trace parameter means what Gyre means by it.
func (d Dialect) carriesTraces() bool { return d == Gyre }

// sharesStream: the readers of one process share their state for a writer, so
// what is declared gone for one of them is gone for all.
func (d Dialect) sharesStream() bool { return d.isCyclone() }

// asksOnce: a reader that has asked for a repair stays silent for its NackDelay,
// even if the repair is lost.
func (d Dialect) asksOnce() bool { return d.isCyclone() }

// holdsFew: a reader discards what arrives more than [fewSamples] behind a hole.
func (d Dialect) holdsFew() bool { return d.isCyclone() }

// offersAllHistory: a writer offers its history to volatile readers too, and
// leaves it to them to skip it.
func (d Dialect) offersAllHistory() bool { return d.isCyclone() }

// probesSlowly: a writer notices a lost tail or acknowledgement only by its
// periodic heartbeat, but sends one at once if asked.
func (d Dialect) probesSlowly() bool { return d.isCyclone() }

// greetsFromZero: a writer answers a first ACKNACK only if its base is 0, which
// others reject.
func (d Dialect) greetsFromZero() bool { return d == FastDDS }

// wantsKeyHash: a reader finds the instance of a dispose only by its key hash,
// and mistakes a short serialized key for that hash.
func (d Dialect) wantsKeyHash() bool { return d == FastDDS }

// wantsFlatKeys: a reader takes the DHEADER of a serialized key for the key's
// first member, and so disposes another instance.
func (d Dialect) wantsFlatKeys() bool { return d == OldCyclone }

// misreadsBlanks: a reader takes the end of a coherent set for data, and gives
// the application whatever its buffer last held.
func (d Dialect) misreadsBlanks() bool { return d == FastDDS }

// TrustsFilters reports whether a writer may apply a reader's filter: the reader
// speaks the same SQL, and takes a gap to be meant for it alone.
func (d Dialect) TrustsFilters() bool { return d == Gyre || d == FastDDS }

// knowsGroups: a reader may use the group's part of a heartbeat.
func (d Dialect) knowsGroups() bool { return d == Gyre || d == Standard }

// A position is one unit of transmission: a whole sample, or one fragment,
// counted from 0.
type position struct {
	seq      rtps.SequenceNumber
	fragment int
}

func (p position) before(q position) bool {
	return p.seq < q.seq || p.seq == q.seq && p.fragment < q.fragment
}
