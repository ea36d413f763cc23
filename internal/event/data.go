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

// Root returns the trace that an event about the sample is part of.
func (s Sample) Root() Trace { return s.Trace }

// Events on the smooth path are emitted for traced samples only, so that a
// listener costs the others nothing.
type (
	// Sent is the first transmission of a traced sample to a reader.
	Sent struct {
		Sample
		Reader  rtps.GUID // zero if that is not known
		Via     rtps.Locator
		Written time.Time
	}

	// Acknowledged says that a reader has confirmed a traced sample.
	Acknowledged struct {
		Sample
		Reader  rtps.GUID
		Via     rtps.Locator
		Written time.Time
		// Superseded says that the writer no longer had it, so the reader may have gone without.
		Superseded bool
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
		NoRoom  bool
	}
)

// Resent is a repair of a sample, traced or not.
type Resent struct {
	Sample
	Reader rtps.GUID
	Via    rtps.Locator
	// Requested is when the reader's request arrived, or when the writer gave
	// up waiting for one.
	Requested time.Time
	// Unasked marks a repair that the writer repeated on its own.
	Unasked bool
	// Fragments counts those resent, and is 0 for a sample that has none.
	Fragments int
	Bytes     int // of payload
}

// Throttled says that a write waited for readers to acknowledge. Its Sample has
// no sequence number if it gave up.
type Throttled struct {
	Sample
	Since          time.Time
	Lagging        rtps.GUID // the reader furthest behind as the wait began
	Unacknowledged int       // bytes, as the wait began
	Low, High      int       // the watermarks then in force
	GaveUp         bool      // the write failed
}

// Lingered says that a closed writer waited for acknowledgements.
type Lingered struct {
	Topic          string
	Writer         rtps.GUID
	Since          time.Time
	Unacknowledged int // samples, as the wait ended
}

func (Sent) event()         {}
func (Acknowledged) event() {}
func (Reassembled) event()  {}
func (Reordered) event()    {}
func (Resent) event()       {}
func (Throttled) event()    {}
func (Lingered) event()     {}
