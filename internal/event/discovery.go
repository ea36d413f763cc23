package event

import (
	"time"

	"github.com/gyredds/gyre/rtps"
)

// PeerDiscovered is the first announcement of a remote participant (SPDP).
type PeerDiscovered struct {
	Peer      rtps.Prefix
	Product   string // "Gyre", or the name of the vendor's product
	From      rtps.Locator
	Multicast bool
}

// PeerLost says that a remote participant is gone, with all its endpoints.
type PeerLost struct {
	Peer  rtps.Prefix
	Cause LossCause
	Heard time.Time // last
	Lease time.Duration
}

// A LossCause says how a peer went.
type LossCause uint8

// The causes of a [PeerLost] event.
const (
	Left         LossCause = iota + 1 // it said goodbye
	Expired                           // nothing was heard for the length of its lease
	Unresponsive                      // one of its readers stopped acknowledging
	// LossCauses is more than any cause.
	LossCauses
)

func (c LossCause) String() string {
	return [...]string{"unknown", "left", "expired", "unresponsive"}[c]
}

// Rerouted says that a peer is now reached by another transport.
type Rerouted struct {
	Peer     rtps.Prefix
	From, To rtps.Locator
	// Failover says that the former has stopped working, not that a better one has begun to.
	Failover bool
}

// JoinFailed says that a multicast group which a reader needs cannot be joined.
type JoinFailed struct {
	Err error
}

// Unsupported says that a peer's product cannot follow something that this
// runtime does.
type Unsupported struct {
	Peer    rtps.Prefix
	Product string
	What    string // with the consequence
}

// EndpointDiscovered is the first announcement of a remote writer or reader (SEDP).
type EndpointDiscovered struct {
	Endpoint    rtps.GUID
	IsWriter    bool
	Topic, Type string
}

// Pair is a writer and a reader of one topic, at least one of them local.
type Pair struct {
	Topic          string
	Writer, Reader rtps.GUID
}

// Matched says that a pair may exchange samples.
type Matched struct {
	Pair
	Since time.Time // when they were compared, which is earlier if a judge was asked
}

// Unmatched says that a matched pair no longer is.
type Unmatched struct{ Pair }

// Refused says that a pair cannot match, and on what it disagrees.
type Refused struct {
	Pair
	Field              string // a QoS policy, "TypeName" or "Keyed"
	Offered, Requested string
	Since              time.Time
}

func (PeerDiscovered) event()     {}
func (Rerouted) event()           {}
func (JoinFailed) event()         {}
func (Unsupported) event()        {}
func (PeerLost) event()           {}
func (EndpointDiscovered) event() {}
func (Matched) event()            {}
func (Unmatched) event()          {}
func (Refused) event()            {}
