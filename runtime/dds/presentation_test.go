package dds_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// A band is a publisher with a writer on each of three topics.
type band struct {
	*dds.Publisher
	writers []*writer
}

// A hall is a subscriber with a reader on each of those topics.
type hall struct {
	*dds.Subscriber
	readers []*reader
}

func (n *node) topics() (topics []*dds.Topic[message]) {
	for i := range 3 {
		topics = append(topics, must(dds.NewTopic[message](n.participant, fmt.Sprint("part", i), qos.MaxBlockingTime(qos.Infinite)))(n.t))
	}
	return topics
}

func (n *node) band(presentation qos.Policy, policies ...qos.Policy) band {
	b := band{Publisher: must(n.participant.NewPublisher(presentation))(n.t)}
	for _, topic := range n.topics() {
		b.writers = append(b.writers, must(topic.NewWriterIn(b.Publisher, policies...))(n.t))
	}
	return b
}

func (n *node) hall(presentation qos.Policy, policies ...qos.Policy) hall {
	a := hall{Subscriber: must(n.participant.NewSubscriber(presentation))(n.t)}
	for _, topic := range n.topics() {
		a.readers = append(a.readers, must(topic.NewReaderIn(a.Subscriber, policies...))(n.t))
	}
	return a
}

func (w *world) concert(presentation qos.Policy, policies ...qos.Policy) (band, hall) {
	b, a := w.node().band(presentation, policies...), w.node().hall(presentation, policies...)
	for _, writer := range b.writers {
		awaitReaders(w.t, writer, 1)
	}
	return b, a
}

// play writes a coherent set: the messages from first on, each by the given writer.
func (b band) play(t *testing.T, first int, writers ...int) {
	t.Helper()
	check(t, b.BeginCoherentSet(t.Context()))
	for i, writer := range writers {
		check(t, b.writers[writer].Write(t.Context(), message{Key: uint32(i), N: uint32(first + i)}))
	}
	check(t, b.EndCoherentSet())
}

// hear takes all that is presented, in the subscriber's order.
func (a hall) hear(t *testing.T) (all []int) {
	t.Helper()
	check(t, a.BeginAccess())
	one := make([]dds.Sample[message], 1)
	for _, next := range a.Pending() {
		r, _ := next.(*reader)
		all = append(all, numbersOf(one[:must(r.Take(one, dds.Unread))(t)])...)
	}
	check(t, a.EndAccess())
	return all
}

func sorted(numbers []int) []int { return slices.Sorted(slices.Values(numbers)) }

func TestCoherentSetAppearsAtItsEnd(t *testing.T) {
	for _, scope := range []qos.AccessScope{qos.ScopeInstance, qos.ScopeTopic, qos.ScopeGroup} {
		t.Run(scope.String(), func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				b, a := w.concert(qos.Presentation(scope, qos.Coherent), lossless()...)
				indifferent := w.node().hall(qos.Presentation(scope), lossless()...)
				pass(time.Second)

				check(t, b.BeginCoherentSet(t.Context()))
				b.play(t, 0, 0, 1, 0) // nested
				pass(time.Minute)
				count(t, "samples before the end", a.hear(t), 0)
				count(t, "samples of a subscriber that did not ask", indifferent.hear(t), 3)

				check(t, b.EndCoherentSet())
				check(t, a.Wait(within(t, time.Second)))
				pass(10 * ms)
				equal(t, "after it", sorted(a.hear(t)), []int{0, 1, 2})
				put(t, b.writers[2], 0, 3)
				equal(t, "outside any set", a.hear(t), []int{3})
				equal(t, "the subscriber that did not ask", indifferent.hear(t), []int{3})
			})
		})
	}
}

func TestScopeDecidesWhatALossSpoils(t *testing.T) {
	for scope, want := range map[qos.AccessScope][]int{qos.ScopeTopic: {1, 3, 4}, qos.ScopeGroup: {3, 4}} {
		simulate(t, lan, func(t *testing.T, w *world) {
			b, a := w.concert(qos.Presentation(scope, qos.Coherent), qos.BestEffort(), qos.KeepAll())
			pass(time.Second)
			lose(w, 1, func(s sighting[wire.Data]) bool { return s.Message.Seq == 2 })
			b.play(t, 0, 0, 1, 0)
			b.play(t, 3, 0, 1)
			pass(time.Second)

			equal(t, scope.String(), sorted(a.hear(t)), want)
			same(t, "lost on the first topic", a.readers[0].Status().SamplesLost, 2)
		})
	}
}

func TestSetThatIsNeverEndedIsDropped(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.concert(qos.Presentation(qos.ScopeGroup, qos.Coherent), lossless()...)
		b.play(t, 0, 0, 1)
		check(t, b.BeginCoherentSet(t.Context()))
		put(t, b.writers[0], 0, 2)
		check(t, b.Close())
		pass(time.Minute)
		equal(t, "samples", sorted(a.hear(t)), []int{0, 1})
	})
}

func TestNothingAppearsDuringAnAccess(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.concert(qos.Presentation(qos.ScopeGroup, qos.Coherent), lossless()...)
		check(t, a.BeginAccess())
		b.play(t, 0, 0, 1, 2)
		pass(time.Second)
		count(t, "samples during the access", a.Pending(), 0)
		check(t, a.EndAccess())
		count(t, "samples after it", a.Pending(), 3)
	})
}

var rough = simnet.Conditions{Delay: ms, Jitter: 3 * ms, Loss: 0.2, Duplication: 0.05}

func TestGroupOrderSurvivesABadNetwork(t *testing.T) {
	for seed := range uint64(50) {
		simulateSeed(t, seed, rough, func(t *testing.T, w *world) {
			b, a := w.concert(qos.Presentation(qos.ScopeGroup, qos.Ordered), lossless()...)
			random := rand.New(rand.NewPCG(seed, 0))
			var got, want []int
			for n := range 100 {
				put(t, b.writers[random.IntN(1+n/20%3)], 0, uint32(n))
				got, want = append(got, a.hear(t)...), append(want, n)
			}
			check(t, b.WaitForAcks(within(t, time.Hour)))
			pass(5 * time.Second)
			equal(t, fmt.Sprint("seed ", seed), append(got, a.hear(t)...), want)
		})
	}
}

func TestGroupSetsStayWholeOnABadNetwork(t *testing.T) {
	const sets, size = 30, 4
	for seed := range uint64(100) {
		reliable := seed%2 == 0
		simulateSeed(t, seed, rough, func(t *testing.T, w *world) {
			policies := lossless()
			if !reliable {
				policies = with(qos.BestEffort(), qos.KeepAll())
			}
			b, a := w.concert(qos.Presentation(qos.ScopeGroup, qos.Coherent, qos.Ordered), policies...)
			if !reliable {
				w.SetUsual(simnet.Conditions{Delay: ms, Loss: 0.05})
			}
			random, heard := rand.New(rand.NewPCG(seed, 0)), []int{}
			for set := range sets + 1 {
				if set < sets {
					b.play(t, set*size, random.IntN(3), random.IntN(3), random.IntN(2), 0)
					pass(5 * ms)
				} else {
					pass(time.Minute)
				}
				got := a.hear(t)
				for whole := range slices.Chunk(got, size) {
					first := whole[0] / size * size
					equal(t, fmt.Sprint("a set with seed ", seed), whole, []int{first, first + 1, first + 2, first + 3})
				}
				heard = append(heard, got...)
			}
			if !slices.IsSorted(heard) || len(heard) == 0 || reliable && len(heard) != sets*size {
				t.Errorf("with seed %d the subscriber got %v", seed, heard)
			}
		})
	}
}

func TestLateJoinerGetsTheSetsThatWereKept(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		presentation, durable := qos.Presentation(qos.ScopeGroup, qos.Coherent, qos.Ordered), with(qos.Reliable(), qos.TransientLocal())
		b := w.node().band(presentation, durable...)
		b.play(t, 0, 0, 1, 2)
		b.play(t, 3, 0, 1, 2)

		a := w.node().hall(presentation, durable...)
		pass(time.Second)
		equal(t, "the history", a.hear(t), []int{3, 4, 5})
		b.play(t, 6, 2, 1)
		pass(time.Second)
		equal(t, "a live set", a.hear(t), []int{6, 7})
	})
}

func TestSubscriberOfOneTopicGetsItsShareOfASet(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b, a := w.concert(qos.Presentation(qos.ScopeGroup, qos.Coherent, qos.Ordered), lossless()...)
		check(t, a.readers[0].Close())
		check(t, a.readers[2].Close())
		b.play(t, 0, 0, 1, 2, 1)
		pass(10 * ms)
		equal(t, "samples", a.hear(t), []int{1, 3})
	})
}

func TestMisuseOfPresentation(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n, coherent := w.node(), qos.Presentation(qos.ScopeGroup, qos.Coherent)
		plain, b, a := must(n.participant.NewPublisher())(t), n.band(coherent), n.hall(coherent)
		wantError(t, "a set without coherent access", plain.BeginCoherentSet(t.Context()), qos.ErrInconsistent, "Coherent")
		wantError(t, "an end without a beginning", b.EndCoherentSet(), nil, "no coherent set")
		wantError(t, "an end without an access", a.EndAccess(), nil, "no access")
		wantError(t, "a writer that differs", errorOf(n.topic().NewWriterIn(plain, coherent)), qos.ErrInconsistent, "Presentation", "publisher")
		wantError(t, "a change", a.SetQoS(qos.Presentation(qos.ScopeTopic)), qos.ErrImmutable, "Presentation")
	})
}
