package plugintest

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func TestFlawedStrategiesAreCaught(t *testing.T) {
	const reports, withdraws = "reports addresses or participants", "withdraws a participant that leaves"
	prove(t, fakeStrategies, []flaw{
		{"waits in Update", "takes updates", "Update did not return"},
		{"takes only small messages", "takes updates", "Update failed with 2 participants"},
		{"changes Local", "takes updates", "changed what it was given"},
		{"gives up", "opens and closes", "the strategy gave up: no registry"},
		{"reports too much", "opens and closes", "keep to strategy.MaxAddresses"},
		{"reports no port", "opens and closes", "a kind, a port"},
		{"stops with the context of Open", reports, "reported no address"},
		{"cuts messages", reports, "that are no announcement"},
		{"publishes once", "passes on news of a participant", "pass on each Update"},
		{"never withdraws", withdraws, "was not withdrawn"},
		{"withdraws all", withdraws, "still there was withdrawn"},
		{"does not wait in Close", "closes under traffic", "Close returned while a call"},
	})
}

func fakeStrategies(t *testing.T, flaw string) Suite {
	registry := new(sync.Map)
	return Discovery(func() strategy.Strategy {
		s := &fakeStrategy{fake: fake{flaw: flaw, test: t.Context()}, registry: registry}
		s.running, s.stop = context.WithCancel(t.Context())
		return s
	}, fakeOptions)
}

// A fakeStrategy polls a registry, which has the announcements of each instance.
type fakeStrategy struct {
	fake
	registry *sync.Map
	running  context.Context
	stop     context.CancelFunc
	polling  sync.WaitGroup
}

func (s *fakeStrategy) Open(ctx context.Context, settings network.Settings, listener strategy.Listener) error {
	switch s.flaw {
	case "gives up":
		listener.Failed(errors.New("no registry"))
	case "reports too much":
		listener.Addresses(make([]strategy.Address, strategy.MaxAddresses+1))
	case "reports no port":
		listener.Addresses([]strategy.Address{{Locator: rtps.Locator{Kind: rtps.LocatorUDPv4}}})
	case "stops with the context of Open":
		s.running = ctx
	}
	s.polling.Go(func() {
		var known map[rtps.Prefix]bool
		for {
			select {
			case <-s.running.Done():
				return
			case <-time.After(retry):
				known = s.poll(listener, known)
			}
		}
	})
	return s.open(settings.Params)
}

func (s *fakeStrategy) poll(listener strategy.Listener, known map[rtps.Prefix]bool) map[rtps.Prefix]bool {
	present := map[rtps.Prefix]bool{}
	for _, listed := range s.registry.Range {
		for _, a := range listed.([]strategy.Announcement) {
			if present[a.Participant] = true; s.flaw == "cuts messages" {
				a.Message = a.Message[:50]
			}
			listener.Found(a)
		}
	}
	for prefix := range known {
		if !present[prefix] && s.flaw != "never withdraws" || !maps.Equal(known, present) && s.flaw == "withdraws all" {
			listener.Withdrawn(prefix)
		}
	}
	return present
}

func (s *fakeStrategy) Update(_ context.Context, local strategy.Local) error {
	s.hangIf("waits in Update")
	switch s.flaw {
	case "takes only small messages":
		if slices.ContainsFunc(local.Participants, func(a strategy.Announcement) bool { return len(a.Message) > 1500 }) {
			return errors.New("too large")
		}
	case "changes Local":
		slices.Reverse(local.Participants)
	case "publishes once":
		s.registry.LoadOrStore(s, local.Participants)
	default:
		s.registry.Store(s, local.Participants)
	}
	return nil
}

func (s *fakeStrategy) Close() error {
	s.stop()
	s.registry.Delete(s)
	if s.flaw != "does not wait in Close" {
		s.polling.Wait()
	}
	return nil
}
