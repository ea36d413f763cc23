package discovery

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
)

// maxDepartures bounds the deletions that wait out an outage. The entries of
// any further participants expire instead.
const maxDepartures = 4096

// A roster is what the bucket should say of this runtime.
type roster struct {
	changed, shrunk chan struct{}

	mu       sync.Mutex
	present  map[rtps.Prefix][]byte // replaced, and never changed
	departed map[rtps.Prefix]bool   // and not yet deleted
}

func newRoster() *roster {
	return &roster{changed: make(chan struct{}, 1), shrunk: make(chan struct{}, 1), departed: map[rtps.Prefix]bool{}}
}

func (r *roster) replace(participants []strategy.Announcement) {
	r.mu.Lock()
	defer r.mu.Unlock()
	present := make(map[rtps.Prefix][]byte, len(participants))
	for _, a := range participants {
		present[a.Participant] = a.Message
		delete(r.departed, a.Participant)
	}
	for participant := range r.present {
		if _, stays := present[participant]; !stays && len(r.departed) < maxDepartures {
			r.departed[participant] = true
		}
	}
	r.present = present
	signal(r.changed)
}

func (r *roster) read() (present map[rtps.Prefix][]byte, departed []rtps.Prefix) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.present, slices.Collect(maps.Keys(r.departed))
}

func (r *roster) deleted(participant rtps.Prefix) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.departed, participant)
	signal(r.shrunk)
}

// awaitDeletions waits until those that have left are deleted, or for limit.
func (r *roster) awaitDeletions(limit time.Duration) {
	deadline := time.After(limit)
	for _, departed := r.read(); len(departed) > 0; _, departed = r.read() {
		select {
		case <-r.shrunk:
		case <-deadline:
			return
		}
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
