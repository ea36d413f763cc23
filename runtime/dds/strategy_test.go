package dds_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
	"github.com/gyredds/gyre/transports"
)

// A scout is a strategy that a scenario works by hand.
type scout struct {
	strategy.Listener
	refusal error

	mu     sync.Mutex
	latest strategy.Local
}

func (s *scout) Open(_ context.Context, _ network.Settings, listener strategy.Listener) error {
	s.Listener = listener
	return s.refusal
}

func (s *scout) Update(_ context.Context, local strategy.Local) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest = local
	return nil
}

func (*scout) Close() error { return nil }

func (s *scout) participants() []strategy.Announcement {
	pass(0)
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.latest.Participants)
}

func (w *world) scouting(name string) (*node, *scout) {
	w.t.Helper()
	s := new(scout)
	return w.nodeWith(dds.Plugins{Strategies: map[string]strategy.Strategy{name: s}}, `<Plugins><Discovery Name="`+name+`"/>`), s
}

var withoutMulticast = simnet.Conditions{Delay: lan.Delay, NoMulticast: true}

func TestARelayedAnnouncementIntroducesAPeer(t *testing.T) {
	simulate(t, withoutMulticast, func(t *testing.T, w *world) {
		a, atA := w.scouting("registry")
		b, atB := w.scouting("registry")
		writer, reader := a.writer(lossless()...), b.reader(lossless()...)
		announcement := atB.participants()[0]
		atA.Found(atA.participants()[0])
		atA.Found(announcement)
		awaitReaders(t, writer, 1)
		write(t, writer, 0, 3, 0)
		expect(t, reader, 0, 3)

		w.SetUsual(simnet.Conditions{Cut: true})
		for range 11 {
			atA.Found(announcement)
			pass(time.Second)
		}
		same(t, "leases that ended although the registry lists the peer", len(eventsOf[event.PeerLost](a)), 1)
		atA.Withdrawn(announcement.Participant)
		same(t, "peers after the withdrawal", len(a.peers()), 0)

		atA.Found(strategy.Announcement{Message: []byte("nonsense")})
		same(t, "malformed", a.Stats().Malformed, 1)
	})
}

func TestAStrategyKnowsTheLocalParticipantsToTheEnd(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n, s := w.scouting("registry")
		n.another()
		same(t, "participants", len(s.participants()), 2)
		check(t, n.Close())
		same(t, "participants at the end", len(s.participants()), 0)
	})
}

func TestAStrategyAddsToTheBuiltInOneOrReplacesIt(t *testing.T) {
	for name, want := range map[string]bool{"other": true, "spdp": false} {
		simulate(t, lan, func(t *testing.T, w *world) {
			tap := w.tap()
			n, s := w.scouting(name)
			pass(time.Second)
			same(t, "announced beside "+name, len(announcements(tap, n)) > 0, want)
			s.Addresses([]strategy.Address{{Locator: s.latest.Suggested[0]}})
			same(t, "announced where it says", len(announcements(tap, n)) > 0, true)
		})
	}
}

func TestAWrongParamIsReportedAtItsLine(t *testing.T) {
	for param, want := range map[string]string{"Port": "inline-1:3:8: Param Port: no good", "Absent": "inline-1:1:10: Param Absent"} {
		simulate(t, lan, func(t *testing.T, w *world) {
			s := &scout{refusal: &transports.ParamError{Name: param, Err: errors.New("no good")}}
			_, err := dds.Open(t.Context(), dds.WithConfig("<Plugins><Discovery Name='s'>\n<Param Name='Host'/>\n<Param Name='Port'/>"),
				dds.Simulated(w.NewHost().NewTransport(), w.resolve, nil, 1), dds.WithPlugins(dds.Plugins{Strategies: map[string]strategy.Strategy{"s": s}}))
			if err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		})
	}
}
