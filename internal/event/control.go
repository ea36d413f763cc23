package event

import (
	"time"

	"github.com/gyredds/gyre/rtps"
)

// A Control is a submessage without data, as its writer sees it.
type Control struct {
	Pair
	Via rtps.Locator // the reader's
	// Serves has the traced samples that it concerns, the most telling first.
	Serves []Sample
	// Troubled says that it is part of a repair or a loss, and not routine.
	Troubled bool
}

// Root returns the trace of the first sample that it serves, if any.
func (c Control) Root() Trace {
	if len(c.Serves) == 0 {
		return Trace{}
	}
	return c.Serves[0].Trace
}

// Heartbeat says that one has been answered, or that the writer has stopped waiting for that.
type Heartbeat struct {
	Control
	Count       int32
	First, Last rtps.SequenceNumber
	Sent        time.Time
	Answered    bool
}

// AckNack says that one has arrived, or a NACK_FRAG has.
type AckNack struct {
	Control
	Request
}

// A Request is what an ACKNACK or a NACK_FRAG says.
type Request struct {
	Count     int32
	Base      rtps.SequenceNumber // the first that is not acknowledged, or the one whose fragments are missing
	Missing   int                 // samples
	Fragments int                 // that are missing
}

// Gap says that a reader will not be sent the samples from First to Last. It may
// serve no traced sample.
type Gap struct {
	Control
	First, Last rtps.SequenceNumber
	Reason      DropReason
	Asked       bool // the reader had asked for them
}

func (Heartbeat) event() {}
func (AckNack) event()   {}
func (Gap) event()       {}
