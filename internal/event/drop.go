package event

import (
	"time"

	"github.com/gyredds/gyre/rtps"
)

// Dropped says that something was discarded because of a fault.
type Dropped struct {
	Sample // as far as it is known
	Reader rtps.GUID
	Reason DropReason
	Peer   rtps.Locator // where a datagram came from or was going, if known
	Err    error        // the detail, if there is any
}

// Discarded says that a reader's own policies kept a traced sample from the application.
type Discarded struct {
	Sample
	Reader rtps.GUID
	Reason DropReason
}

// Lost says that a reader will never get the samples from First to Last.
type Lost struct {
	Pair
	First, Last rtps.SequenceNumber
	Reason      DropReason
	Asked       time.Time // zero if the reader never asked for them
}

// A DropReason says why something did not arrive.
type DropReason uint8

// The reasons.
const (
	Malformed   DropReason = iota + 1 // a datagram or announcement that does not parse
	Undecodable                       // a sample that does not fit the reader's type
	OverLimit                         // accepting it would pass one of the limits
	SendFailed                        // the transport refused it

	Duplicate   // the reader has it already
	TooFarAhead // of a hole, so the reader will ask for it again
	Overwritten // by KEEP_LAST, before the application read it
	Outlived    // its Lifespan
	TooSoon     // for the TimeBasedFilter
	Filtered    // by content
	Outranked   // by Ownership or DestinationOrder
	ByPolicy    // a QosPolicy plugin
	Superseded  // at the writer, by KEEP_LAST or Lifespan

	BestEffort    // it did not arrive, and is not repaired
	Unavailable   // the writer no longer has it, or is gone
	IncompleteSet // the rest of its coherent set is missing

	// DropReasons is more than any reason.
	DropReasons
)

func (r DropReason) String() string {
	return [DropReasons]string{
		"unknown", "malformed", "undecodable", "over a limit", "send failed",
		"duplicate", "too far ahead", "overwritten", "expired", "time filter", "content filter", "outranked", "not admitted", "superseded",
		"best effort", "unavailable", "incomplete set",
	}[r]
}

func (Dropped) event()   {}
func (Discarded) event() {}
func (Lost) event()      {}
