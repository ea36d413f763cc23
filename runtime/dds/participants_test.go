package dds_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

func TestNewParticipantKnowsEveryPeerAtOnce(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		w.SetUsual(simnet.Conditions{Cut: true})

		reader := p.b.another().reader(lossless()...)

		equal(t, "writers", reader.Writers(), []rtps.GUID{p.writer.GUID()})
	})
}

func TestBuiltinEndpointSets(t *testing.T) {
	// For a process of three participants: how many of them peers see, and how
	// many send and acknowledge SEDP.
	type traffic struct{ seen, announcing, acknowledging int }
	for config, want := range map[string]traffic{
		"":                               {3, 3, 3},
		"<BuiltinEndpointSet>full</>":    {3, 3, 3},
		"<BuiltinEndpointSet>writers</>": {3, 3, 1},
		"<BuiltinEndpointSet>minimal</>": {3, 1, 1},
		"<SquashParticipants>true</>":    {1, 1, 1},
	} {
		t.Run(config, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				tap := w.tap()
				a, b := w.node("<Internal>"+config+"</>"), w.node()
				participants := []*node{a, a.another(), a.another()}
				for _, p := range participants {
					talk(t, p, b)
					talk(t, b, p)
				}

				got := traffic{len(b.peers()), sources[wire.Data](tap, a), sources[wire.AckNack](tap, a)}
				if got != want {
					t.Errorf("got %+v, want %+v", got, want)
				}

				// The others carry on without the one that they rely on.
				check(t, a.participant.Close())
				pass(time.Minute)
				talk(t, participants[2], b)
				talk(t, b, participants[1])
				check(t, a.Close())
				pass(ms)
				count(t, "peers at the end", b.peers(), 0)
				if slices.ContainsFunc(eventsOf[event.PeerLost](b), func(e event.PeerLost) bool { return e.Cause != event.Left }) {
					t.Errorf("not all left: %v", eventsOf[event.PeerLost](b))
				}
			})
		})
	}
}

// sources counts the participants of a node that have sent an SEDP submessage.
func sources[M any](tap *tap, n *node) int {
	prefixes := map[rtps.Prefix]bool{}
	for _, s := range sightings[M](tap, isSEDP) {
		if s.From == n.host {
			prefixes[s.Source] = true
		}
	}
	return len(prefixes)
}

func crowd(w *world, n int, config ...string) []*node {
	nodes := make([]*node, n)
	for i := range nodes {
		nodes[i] = w.node(config...)
	}
	return nodes
}

func TestAnswersToANewcomerAreSpread(t *testing.T) {
	for config, spread := range map[string]time.Duration{
		"":                              15 * ms, // for 30 peers
		"<SPDPResponseMaxDelay>80ms</>": 80 * ms,
		"<SPDPResponseMaxDelay>0ms</>":  0,
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			nodes := crowd(w, 30, "<Internal>"+config+"</>")
			pass(2 * time.Second)
			tap := w.tap()

			newcomer := w.node()
			pass(2 * time.Second)

			count(t, "peers of the newcomer", newcomer.peers(), 30)
			var answers []time.Duration
			for _, n := range nodes {
				answers = append(answers, times(announcements(tap, n))...)
			}
			count(t, "answers", answers, 30)
			if last := slices.Max(answers) - lan.Delay; last > spread || last < spread*3/4 {
				t.Errorf("with %q the answers took %v, want nearly %v", config, last, spread)
			}
		})
	}
}

func TestNewcomersAreAnsweredTogether(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		old := w.node("<Internal><SPDPResponseMaxDelay>50ms</></>")
		pass(2 * time.Second)
		tap := w.tap()

		newcomers := crowd(w, 20)
		pass(2 * time.Second)

		count(t, "answers to 20 newcomers", announcements(tap, old), 1)
		for _, n := range newcomers {
			count(t, "peers", n.peers(), 20)
		}
	})
}

func TestHundredProcessesOnOneHostWithoutMulticast(t *testing.T) {
	const processes = 100 / scaleDown
	simulate(t, lan, func(t *testing.T, w *world) {
		host, writers := w.NewHost(), make([]*writer, processes)
		for i := range writers {
			n := w.nodeOn(host, unicastOnly)
			writers[i] = n.writer(lossless()...)
			n.reader(lossless()...)
		}

		pass(200 * ms)

		for _, writer := range writers {
			count(t, "readers", writer.Readers(), processes)
		}
	})
}

func TestNoParticipantJoinsARuntimeThatIsClosing(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		lose(w, forever, isSample(1))
		write(t, p.writer, 0, 1, 0)
		go p.a.Close() // it lingers in vain
		pass(ms)

		if _, err := p.a.NewParticipant(); !errors.Is(err, dds.ErrClosed) {
			t.Errorf("got %v, want ErrClosed", err)
		}
	})
}
