package dds_test

import (
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

func TestReaderKeepsTheLastOfEachInstance(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(lossless(), with(qos.Reliable(), qos.KeepLast(2)))
		writeKeyed(t, writer, 2, 7)
		pass(ms)
		equal(t, "samples", numbers(t, reader), []int{3, 4, 5, 6})
	})
}

func TestReadersResourceLimits(t *testing.T) {
	for limit, c := range map[dds.Limit]struct {
		policy               qos.Policy
		bestEffort, reliable []int
	}{
		dds.LimitMaxSamples:            {qos.MaxSamples(4), []int{0, 1, 2, 3}, []int{0, 1, 2, 3, 4, 5}},
		dds.LimitMaxSamplesPerInstance: {qos.MaxSamplesPerInstance(1), []int{0, 1, 2}, []int{0, 1, 2, 3, 4, 5}},
		// No taking makes room for a third instance, so it must not stop the stream.
		dds.LimitMaxInstances: {qos.MaxInstances(2), []int{0, 1, 3, 4}, []int{0, 1, 3, 4}},
	} {
		t.Run(limit.String(), func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				writer, reliable := w.couple(lossless(), lossless(c.policy))
				bestEffort := w.node().reader(qos.KeepAll(), c.policy)
				awaitReaders(t, writer, 2)
				writeKeyed(t, writer, 3, 6)
				pass(time.Second)

				last, _ := writer.Lookup(message{Key: 2})
				same(t, "rejected", bestEffort.Status().SamplesRejected, dds.Rejections{Total: 6 - len(c.bestEffort), Limit: limit, Instance: last})
				same(t, "the reliable reader's limit", reliable.Status().SamplesRejected.Limit, limit)
				equal(t, "best-effort", numbers(t, bestEffort), c.bestEffort)
				got := numbers(t, reliable)
				equal(t, "reliable, before there is room", got, c.bestEffort)
				pass(time.Second)
				equal(t, "reliable", append(got, numbers(t, reliable)...), c.reliable)
			})
		})
	}
}

func TestWritersResourceLimits(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, _ := w.couple(lossless(qos.MaxSamples(3), qos.MaxSamplesPerInstance(2), qos.MaxInstances(3), qos.MaxBlockingTime(ms)), lossless())
		try := func(key uint32) error { return writer.Write(t.Context(), message{Key: key}) }
		w.SetUsual(simnet.Conditions{Cut: true})
		put(t, writer, 0, 0)
		put(t, writer, 0, 1)
		wantError(t, "a third of one instance", try(0), dds.ErrTimeout)
		put(t, writer, 1, 2)
		wantError(t, "a fourth in all", try(2), dds.ErrTimeout)

		w.SetUsual(lan)
		check(t, writer.WaitForAcks(t.Context()))
		check(t, try(2))
		wantError(t, "a fourth instance", try(3), dds.ErrTooManyInstances, "MaxInstances is 3")
		check(t, writer.Unregister(t.Context(), message{Key: 0}))
		check(t, try(3))
	})
}

func TestDurabilityServiceLimitsAndCleanup(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		durable := lossless(qos.TransientLocal())
		writer := w.node().writer(append(durable,
			qos.DurableKeepLast(1), qos.DurableLimits(qos.Limits{MaxInstances: 2}), qos.DurableCleanupDelay(time.Minute))...)
		writeKeyed(t, writer, 3, 3)
		check(t, writer.Unregister(t.Context(), message{Key: 1}))

		equal(t, "within the delay", changes(t, w.node().reader(durable...)), []change{{0, dds.Alive}, {1, dds.Disposed}})
		pass(time.Minute)
		equal(t, "after it", changes(t, w.node().reader(durable...)), []change{{0, dds.Alive}})
	})
}

func TestWaitForHistory(t *testing.T) {
	for _, durability := range with(qos.TransientLocal(), qos.Transient(), qos.Persistent()) {
		simulate(t, simnet.Conditions{Delay: 5 * ms, Loss: 0.2}, func(t *testing.T, w *world) {
			writer := w.node().writer(lossless(durability)...)
			write(t, writer, 0, 200, 1000)

			reader := w.node().reader(lossless(durability)...)
			check(t, reader.WaitForWriters(within(t, time.Hour), 1))
			check(t, reader.WaitForHistory(within(t, time.Hour)))

			count(t, "samples", numbers(t, reader), 200)
		})
	}
}

func TestSamplesLost(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer := w.node().writer(qos.KeepLast(1))
		write(t, writer, 0, 10, 0) // what precedes a match is not lost
		readers := []*reader{w.node().reader(qos.KeepAll()), w.node().reader(lossless()...)}
		awaitReaders(t, writer, 2)
		pass(time.Second)
		put(t, writer, 0, 10)

		loseSamples(w, 12, 13)
		write(t, writer, 11, 14, 0)
		pass(time.Second)

		for _, r := range readers {
			equal(t, "samples", numbers(t, r), []int{10, 13})
			same(t, "lost", r.Status().SamplesLost, 2)
		}
	})
}
