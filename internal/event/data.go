package event

import (
	"time"

	"github.com/gyredds/gyre/rtps"
)

// A Trace is the W3C context of a sampled sample's send span. The zero Trace
// means that the sample is not traced.
type Trace struct {
	TraceID [16]byte
	SpanID  [8]byte
}

// Sample says which sample an event is about.
type Sample struct {
	Topic  string
	Writer rtps.GUID
	Seq    rtps.SequenceNumber
	Size   int // serialized, in bytes
	Trace  Trace
}

// Events on the smooth path are emitted for traced samples only, so that a
// listener costs the others nothing.
type (
	// Sent is the first transmission of a traced sample to a reader.
	Sent struct {
		Sample
		Reader  rtps.GUID
		Written time.Time
	}

	// Acknowledged says that a reader has confirmed a traced sample.
	Acknowledged struct {
		Sample
		Reader  rtps.GUID
		Written time.Time
	}

	// Reassembled says that the last fragment of a traced sample has arrived.
	Reassembled struct {
		Sample
		Reader       rtps.GUID
		FirstArrival time.Time
		Fragments    int
	}

	// Reordered says that a traced sample was delivered after it had waited,
	// whole, behind a missing one or for room in the reader's history.
	Reordered struct {
		Sample
		Reader  rtps.GUID
		Arrived time.Time
	}
)

// Resent is a repair of a sample, traced or not.
type Resent struct {
	Sample
	Reader rtps.GUID
	// Requested is when the reader's request arrived, or when the writer gave
	// up waiting for one.
	Requested time.Time
	// Unasked marks a repair that the writer repeated on its own.
	Unasked bool
	// Fragments counts those resent, and is 0 for a sample that has none.
	Fragments int
}

// Throttled says that a write waited for readers to acknowledge. Its Sample has
// no sequence number yet.
type Throttled struct {
	Sample
	Since          time.Time
	Lagging        rtps.GUID // the reader furthest behind as the wait began
	Unacknowledged int       // bytes, as the wait began
	Low, High      int       // the watermarks then in force
	GaveUp         bool      // the write failed
}

// Lost says that a reader will never get the samples from First to Last.
type Lost struct {
	Topic          string
	Writer, Reader rtps.GUID
	First, Last    rtps.SequenceNumber
}

// Lingered says that a closed writer waited for acknowledgements.
type Lingered struct {
	Topic          string
	Writer         rtps.GUID
	Since          time.Time
	Unacknowledged int // samples, as the wait ended
}

// Dropped says that something was discarded.
type Dropped struct {
	Reason DropReason
	Peer   rtps.Locator // where a datagram came from or was going, if known
	Writer rtps.GUID    // whose sample it was, if known
	Err    error        // the detail, if there is any
}

// A DropReason says why something was discarded.
type DropReason uint8

// The reasons for a [Dropped] event.
const (
	Malformed   DropReason = iota + 1 // a datagram or announcement that does not parse
	Undecodable                       // a sample that does not fit the reader's type
	OverLimit                         // accepting it would pass one of the limits
	SendFailed                        // the transport refused it
)

func (r DropReason) String() string {
	return [...]string{"unknown", "malformed", "undecodable", "over a limit", "send failed"}[r]
}

func (Sent) event()         {}
func (Acknowledged) event() {}
func (Reassembled) event()  {}
func (Reordered) event()    {}
func (Resent) event()       {}
func (Throttled) event()    {}
func (Lost) event()         {}
func (Lingered) event()     {}
func (Dropped) event()      {}
