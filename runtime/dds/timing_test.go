package dds_test

import (
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

func TestDeadlineIsKeptForEachInstance(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(lossless(qos.Deadline(100*ms)), lossless(qos.Deadline(200*ms)))
		same(t, "before the first write", writer.Status().DeadlineMissed.Total, 0)

		put(t, writer, 1, 0)
		for range 9 {
			put(t, writer, 2, 0)
			pass(49 * ms)
		}
		silent, _ := reader.Lookup(message{Key: 1})
		same(t, "offered", writer.Status().DeadlineMissed, dds.DeadlineMisses{Total: 4, Last: silent})
		same(t, "requested", reader.Status().DeadlineMissed, dds.DeadlineMisses{Total: 2, Last: silent})

		check(t, writer.Dispose(t.Context(), message{Key: 1}))
		check(t, writer.Unregister(t.Context(), message{Key: 2}))
		pass(time.Minute)
		same(t, "once the instances are gone", writer.Status().DeadlineMissed.Total+reader.Status().DeadlineMissed.Total, 6)
	})
}

func TestDeadlineSetAtRunTimeCoversKnownInstances(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(lossless(), lossless())
		put(t, writer, 1, 0)
		pass(time.Hour)

		check(t, writer.SetQoS(qos.Deadline(time.Second)))
		pass(10 * ms)
		check(t, reader.SetQoS(qos.Deadline(time.Second)))
		pass(2500 * ms)

		same(t, "offered", writer.Status().DeadlineMissed.Total, 2)
		same(t, "requested", reader.Status().DeadlineMissed.Total, 2)
	})
}

func TestLatencyBudgetBatches(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		budget := lossless(qos.LatencyBudget(100 * ms))
		writer, reader := w.couple(budget, budget)
		tap := w.tap()
		for n := range uint32(10) {
			put(t, writer, 0, n)
		}
		count(t, "samples at once", numbers(t, reader), 0)

		pass(90 * ms)
		count(t, "samples within the budget", numbers(t, reader), 10)
		if sent := seen[wire.Data](tap); &sent[0].Data[0] != &sent[9].Data[0] {
			t.Error("the samples went in several datagrams")
		}
	})
}

func TestTransportPriorityMarksAWritersPackets(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, _ := w.couple(lossless(qos.TransportPriority(184)), lossless())
		tap := w.tap()
		put(t, writer, 0, 0)
		check(t, writer.SetQoS(qos.TransportPriority(32)))
		put(t, writer, 0, 1)

		sent := seen[wire.Data](tap)
		equal(t, "traffic classes", []uint8{sent[0].TrafficClass, sent[1].TrafficClass}, []uint8{184, 32})
	})
}

func TestSamplesExpireWhereverTheyAre(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		durable := lossless(qos.TransientLocal())
		writer, reader := w.couple(append(durable, qos.Lifespan(10*time.Second)), durable)
		put(t, writer, 0, 1)
		pass(6 * time.Second)
		put(t, writer, 0, 2)
		check(t, writer.WriteAt(t.Context(), message{N: 3}, time.Now().Add(-time.Minute)))
		pass(6 * time.Second)
		equal(t, "in the reader", numbers(t, reader), []int{2})

		tap, late := w.tap(), w.node().reader(durable...)
		pass(time.Second)
		equal(t, "for a late joiner", numbers(t, late), []int{2})
		count(t, "samples sent to it", seen[wire.Data](tap), 1)
	})
}

func TestTimeBasedFilter(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		separation := qos.TimeBasedFilter(100 * ms)
		writer, reliable := w.couple(lossless(), lossless(separation))
		bestEffort := w.node().reader(qos.KeepAll(), separation)
		awaitReaders(t, writer, 2)

		for n := range uint32(6) {
			put(t, writer, 0, n)
			pass(29 * ms)
		}
		put(t, writer, 1, 9)
		pass(time.Second)

		equal(t, "best-effort", numbers(t, bestEffort), []int{0, 4, 9})
		equal(t, "reliable, which ends with the latest", numbers(t, reliable), []int{0, 3, 9, 5})
		same(t, "lost", reliable.Status().SamplesLost+bestEffort.Status().SamplesLost, 0)
	})
}

// alive returns how many of a reader's writers are alive, and how many are not.
func alive(r *reader) [2]int {
	l := r.Status().Liveliness
	return [2]int{l.Alive, l.NotAlive}
}

func TestAutomaticLivelinessLastsAsLongAsTheProcessIsHeard(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		lease := lossless(qos.Liveliness(qos.LivelinessAutomatic, 300*ms))
		writer, reader := w.couple(lease, lease)
		put(t, writer, 1, 0)
		pass(time.Minute)
		same(t, "while idle", reader.Status().Liveliness, dds.Liveliness{Alive: 1, Changes: 1, Last: writer.GUID()})
		taken(t, reader)

		w.SetUsual(simnet.Conditions{Cut: true})
		pass(301 * ms)
		same(t, "a lease into a cut", alive(reader), [2]int{0, 1})
		equal(t, "its instances", changes(t, reader), []change{{1, dds.NoWriters}})

		w.SetUsual(lan)
		pass(time.Second)
		same(t, "afterwards", alive(reader), [2]int{1, 0})
		same(t, "lost by the writer", writer.Status().LivelinessLost, 0)
	})
}

func TestManualLiveliness(t *testing.T) {
	signs := map[string]func(n *node, own, sibling *writer) error{
		"write":                   func(n *node, own, _ *writer) error { return own.Write(n.t.Context(), message{}) },
		"assertion":               func(_ *node, own, _ *writer) error { return own.AssertLiveliness() },
		"participant's assertion": func(n *node, _, _ *writer) error { return n.participant.AssertLiveliness() },
		"sibling's write":         func(n *node, _, sibling *writer) error { return sibling.Write(n.t.Context(), message{}) },
	}
	for _, kind := range []qos.LivelinessKind{qos.LivelinessManualByParticipant, qos.LivelinessManualByTopic} {
		for name, sign := range signs {
			t.Run(kind.String()+" by "+name, func(t *testing.T) {
				simulate(t, lan, func(t *testing.T, w *world) {
					lease, n := qos.Liveliness(kind, 10*time.Second), w.node()
					writer, sibling := n.writer(lease), n.writer(qos.Partition("other"))
					readers := []*reader{w.node().reader(lease), n.reader(lease)}
					for range 10 {
						pass(6 * time.Second)
						check(t, sign(n, writer, sibling))
					}
					counts := kind == qos.LivelinessManualByParticipant || name == "write" || name == "assertion"
					same(t, "the writer kept its lease", writer.Status().LivelinessLost == 0, counts)
					for _, r := range readers {
						same(t, "the reader never doubted it", r.Status().Liveliness.Changes == 1, counts)
					}

					pass(11 * time.Second)
					same(t, "leases lost", writer.Status().LivelinessLost, 1)
					for _, r := range readers {
						same(t, "after silence", alive(r), [2]int{0, 1})
					}
					check(t, writer.AssertLiveliness())
					pass(ms)
					for _, r := range readers {
						same(t, "after an assertion", alive(r), [2]int{1, 0})
					}
				})
			})
		}
	}
}
