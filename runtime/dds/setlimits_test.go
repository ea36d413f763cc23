package dds_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func coherentGroup() qos.Policy { return qos.Presentation(qos.ScopeGroup, qos.Coherent) }

// unequalConcert gives the readers policies that the writers lack.
func (w *world) unequalConcert(readers ...qos.Policy) (band, hall) {
	b, a := w.node().band(coherentGroup(), lossless()...), w.node().hall(coherentGroup(), readers...)
	pass(2 * time.Second)
	return b, a
}

func TestEndsOfSetsTakeNoRoomInAWriter(t *testing.T) {
	for name, policies := range map[string][]qos.Policy{
		"keep last": {qos.MaxInstances(2)},
		"keep all":  {qos.KeepAll(), qos.MaxSamplesPerInstance(1), qos.Lifespan(10 * ms)},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				b := w.node().band(coherentGroup(), append(policies, qos.TransientLocal(), qos.MaxSamples(2), qos.MaxBlockingTime(0))...)
				for i := range 10 {
					b.play(t, i, make([]int, 1+i%2)...)
					pass(time.Second)
				}
			})
		})
	}
}

func TestLateJoinerGetsASetThatFillsTheDurableLimits(t *testing.T) {
	for _, presentation := range []qos.Policy{coherentGroup(), qos.Presentation(qos.ScopeTopic, qos.Coherent)} {
		simulate(t, lan, func(t *testing.T, w *world) {
			b := w.node().band(presentation, qos.TransientLocal(), qos.DurableLimits(qos.Limits{MaxInstances: 2, MaxSamples: 2}))
			b.play(t, 0, 0, 0)
			a := w.node().hall(presentation, qos.Reliable(), qos.TransientLocal())
			pass(2 * time.Second)
			equal(t, "the set", a.hear(t), []int{0, 1})
		})
	}
}

func TestSetAtMaxInstancesComesWholeOrNotAtAll(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.unequalConcert(lossless(qos.MaxInstances(2))...)
		b.play(t, 0, 0, 0, 0)
		b.play(t, 10, 0, 1, 1, 0) // the last is a fourth instance
		b.play(t, 20, 0, 1)
		pass(time.Second)
		equal(t, "the sets", a.hear(t), []int{0, 1, 2, 20, 21})
		status := a.readers[0].Status()
		same(t, "lost", status.SamplesLost, 2)
		same(t, "the limit", status.SamplesRejected.Limit, dds.LimitMaxInstances)
	})
}

func TestSetReplacesSamplesInAFullHistory(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.unequalConcert(qos.Reliable(), qos.MaxSamples(1))
		for i := range 5 {
			b.play(t, i, 0)
			pass(time.Second)
		}
		equal(t, "the latest", a.hear(t), []int{4})
	})
}

func TestTimeFilterSplitsNoSet(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.unequalConcert(lossless()...)
		check(t, a.readers[0].SetQoS(qos.TimeBasedFilter(time.Minute)))
		b.play(t, 0, 0, 1)
		b.play(t, 10, 0, 1)
		pass(time.Second)
		equal(t, "the sets", a.hear(t), []int{0, 1, 10, 11})
	})
}

func TestWaitingSetOutlastsManyNewWriters(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		b, a := n.band(coherentGroup(), lossless()...), w.node().hall(coherentGroup(), lossless()...)
		pass(2 * time.Second)
		check(t, a.BeginAccess())
		b.play(t, 0, 0, 1, 2)
		pass(time.Second)
		for i := range 40 {
			must(must(dds.NewTopic[message](n.participant, fmt.Sprint("extra", i)))(t).NewWriterIn(b.Publisher))(t)
		}
		pass(time.Second)
		check(t, a.EndAccess())
		equal(t, "the set", a.hear(t), []int{0, 1, 2})
	})
}

func TestSetThatOutwaitsItsWritersLeaseHasNoWriter(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.concert(coherentGroup(), lossless(qos.Liveliness(qos.LivelinessManualByTopic, time.Second))...)
		check(t, a.BeginAccess())
		b.play(t, 0, 0)
		pass(3 * time.Second)
		check(t, a.EndAccess())
		same(t, "the state", taken(t, a.readers[0])[0].State, dds.NoWriters)
	})
}
