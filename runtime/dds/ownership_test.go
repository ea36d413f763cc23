package dds_test

import (
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
)

func TestStrongestWriterOwnsAnInstanceUntilItYields(t *testing.T) {
	for how, yield := range map[string]func(*testing.T, *writer){
		"unregistering":    func(t *testing.T, w *writer) { check(t, w.Unregister(t.Context(), message{})) },
		"closing":          func(t *testing.T, w *writer) { check(t, w.Close()) },
		"weakening":        func(t *testing.T, w *writer) { check(t, w.SetQoS(qos.OwnershipStrength(0))) },
		"losing its lease": func(*testing.T, *writer) { pass(time.Hour) },
		"missing the deadline": func(t *testing.T, w *writer) {
			for range 4 {
				pass(40 * time.Minute)
				check(t, w.AssertLiveliness())
			}
		},
	} {
		t.Run(how, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				exclusive := func(more ...qos.Policy) []qos.Policy {
					return lossless(append(more, qos.ExclusiveOwnership(), qos.Deadline(2*time.Hour))...)
				}
				weak, reader := w.couple(exclusive(qos.OwnershipStrength(1)), exclusive())
				strong := w.node().writer(exclusive(qos.OwnershipStrength(2), qos.Liveliness(qos.LivelinessManualByTopic, time.Hour))...)
				awaitReaders(t, strong, 1)

				put(t, weak, 0, 1)
				put(t, strong, 0, 2)
				put(t, weak, 0, 3)
				put(t, weak, 1, 4)
				equal(t, "while both write", numbers(t, reader), []int{1, 2, 4})

				yield(t, strong)
				pass(time.Second)
				put(t, weak, 0, 5)
				equal(t, "afterwards", numbers(t, reader), []int{5})
			})
		})
	}
}

func TestReadersAgreeOnTheOwnerAmongEquals(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		exclusive := lossless(qos.ExclusiveOwnership())
		n := w.node()
		lower, higher, reader := n.writer(exclusive...), n.writer(exclusive...), w.node().reader(exclusive...)
		awaitReaders(t, lower, 1)
		awaitReaders(t, higher, 1)
		for i, writer := range []*writer{higher, lower, higher, lower} {
			put(t, writer, 0, uint32(i))
		}
		equal(t, "samples", numbers(t, reader), []int{0, 1, 3})
	})
}

func TestDestinationOrder(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		ordered, ctx := lossless(qos.DestinationOrder(qos.OrderBySource)), t.Context()
		first, bySource := w.couple(ordered, ordered)
		second, byReception := w.node().writer(ordered...), w.node().reader(lossless()...)
		awaitReaders(t, first, 2)
		awaitReaders(t, second, 2)
		earlier := time.Now().Add(-time.Second)

		put(t, first, 0, 1)
		check(t, second.WriteAt(ctx, message{N: 2}, earlier))
		check(t, second.WriteAt(ctx, message{Key: 1, N: 3}, earlier))
		check(t, second.DisposeAt(ctx, message{}, earlier))
		pass(ms)

		count(t, "samples and notices by reception", taken(t, byReception), 4)
		got := taken(t, bySource)
		equal(t, "by source", numbersOf(got), []int{1, 3})
		count(t, "samples and notices by source", got, 2)
	})
}
