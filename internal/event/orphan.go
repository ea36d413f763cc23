package event

import (
	"time"

	"github.com/gyredds/gyre/rtps"
)

// An Adopter may give an orphan a trace, or else returns the zero Trace. It is
// called as a [Listener] is.
type Adopter func(now time.Time, o Orphan) Trace

// An Orphan is a sample without a trace: its writer's own that has run into
// trouble, or one that a reader has got without a context.
type Orphan struct {
	Sample
	Trouble Trouble
	// From and To are the write, or the wait for the sample.
	From, To time.Time

	// These are a writer's.
	Cause Trace // the span in which the application wrote it
	Err   error // why the write failed

	// These are a reader's.
	Reader rtps.GUID
	Asks   []Ask
}

// Trouble is why something is traced whatever the sampling ratio.
type Trouble uint8

// The kinds of trouble. Without any, the ratio decides.
const (
	NoTrouble Trouble = iota
	WasResent
	WasThrottled
	WasLost
	// Troubles is more than any kind.
	Troubles
)

func (t Trouble) String() string { return [Troubles]string{"none", "resent", "throttled", "lost"}[t] }

// An Ask is a request for a repair, as its reader sees it.
type Ask struct {
	Request
	At  time.Time
	Via rtps.Locator // the writer's
	// Prompt is the heartbeat that it answers. Its time is zero if there is none.
	Prompt struct {
		Count       int32
		First, Last rtps.SequenceNumber
		At          time.Time
	}
}
