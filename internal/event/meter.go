package event

import (
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/rtps"
)

// A Meter counts, for the endpoints of one topic, what happens too often to be an
// event. A nil *Meter counts nothing.
type Meter struct {
	RoundTrip, Latency Histogram

	counts  [counters]atomic.Int64
	dropped [DropReasons]atomic.Int64
}

// A Histogram takes measurements, and the trace of the last one if that has any. It
// does not keep the slice.
type Histogram func(durations []time.Duration, last Trace)

// A Counter is one of the numbers of a [Meter].
type Counter uint8

// The counters.
const (
	SamplesWritten Counter = iota
	BytesWritten
	SamplesReceived
	BytesReceived
	SamplesResent
	BytesResent
	SamplesLost
	HeartbeatsSent
	HeartbeatsReceived
	AckNacksSent
	AckNacksReceived
	NackFragsSent
	NackFragsReceived
	GapsSent
	GapsReceived
	WritesThrottled
	NanosecondsThrottled
	counters
)

// Add adds to a counter.
func (m *Meter) Add(c Counter, n int) {
	if m != nil {
		m.counts[c].Add(int64(n))
	}
}

// Drop counts samples that are discarded.
func (m *Meter) Drop(why DropReason, n int) {
	if m != nil {
		m.dropped[why].Add(int64(n))
	}
}

// Count returns a counter.
func (m *Meter) Count(c Counter) int64 { return m.counts[c].Load() }

// Dropped returns how many have been discarded for a reason.
func (m *Meter) Dropped(why DropReason) int64 { return m.dropped[why].Load() }

// A Census is the state of a runtime at one time.
type Census struct {
	Peers     int
	Endpoints []EndpointState
	Traffic   []Traffic
}

// An EndpointState describes a writer or reader of the application.
type EndpointState struct {
	Topic    string
	IsWriter bool
	Matches  int
	Samples  int // in its history
	// These are a writer's, in bytes.
	Unacknowledged, Low, High int
}

// Traffic is what has gone through one transport.
type Traffic struct {
	Kind           rtps.LocatorKind
	Sent, Received Volume
}

// A Volume is a number of datagrams, and their size together.
type Volume struct{ Datagrams, Bytes int64 }
