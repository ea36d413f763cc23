// Package strategy defines how the runtime learns who is out there.
//
// A strategy is told of the local participants. It answers with addresses to
// announce them to, with the announcements of remote ones, or with both. From
// there the runtime talks to a peer itself, and endpoint discovery is standard.
// The same interface serves the built-in strategy and plugins.
package strategy

import (
	"context"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// A Strategy finds the participants of one domain.
type Strategy interface {
	// Open starts to pass what the strategy finds to the listener. It is called
	// once; ctx bounds only the call itself. A service that is not there yet is
	// no reason to fail, or to wait.
	Open(ctx context.Context, settings network.Settings, listener Listener) error

	// Update replaces what the strategy knows of this runtime. It is called after
	// Open and on each change, one call at a time, and does not wait for the
	// network. The strategy may keep local, and must not change it.
	Update(ctx context.Context, local Local) error

	// Close releases everything, and returns once the listener is no longer being
	// called. It is safe before Open, and when repeated.
	Close() error
}

// Local describes a runtime.
type Local struct {
	// Participants has one announcement for each. One that is no longer listed has left.
	Participants []Announcement
	// Suggested is where the transports say that peers may be listening.
	Suggested []rtps.Locator
	// Peers and AddLocalhost are Discovery/Peers. The latter is nil if unset.
	Peers        []Peer
	AddLocalhost *bool
}

// An Announcement is what a participant says of itself.
type Announcement struct {
	Participant rtps.Prefix
	// Message is a whole RTPS message with an SPDP sample, of at most 64 KiB.
	Message []byte
}

// A Peer is one address of a Peer element.
type Peer struct {
	Host string // a name or an IP address
	Port uint16 // 0 for the well-known ports
	// PruneDelay is for the [Address] that this becomes.
	PruneDelay time.Duration
}

// An Address is a place to announce to.
type Address struct {
	Locator rtps.Locator
	// PruneDelay, unless it is 0, is how long to go on while nobody is known there.
	PruneDelay time.Duration
}

// MaxAddresses bounds what a strategy reports.
const MaxAddresses = 1 << 15

// A Listener is the runtime, as a strategy sees it. Its methods may be called from
// any goroutine, also from within Open and Update, and copy what they keep.
type Listener interface {
	// Addresses replaces those that this strategy has given. The runtime announces
	// to new ones at once, and to all periodically.
	Addresses(addresses []Address)
	// Found introduces a remote participant, or brings news of it. It does not
	// renew its lease, which only the participant's own messages do, so repeat it
	// now and then for one that was out of reach. The runtime's own are ignored.
	Found(announcement Announcement)
	// Withdrawn says that a participant has left for good. It is not for one that
	// the strategy has merely lost sight of.
	Withdrawn(participant rtps.Prefix)
	// Failed reports that the strategy has stopped working.
	Failed(err error)
}
