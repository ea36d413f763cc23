package dds_test

import (
	"errors"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
	"github.com/gyredds/gyre/schema/filter"
)

func (n *node) filtered(policies []qos.Policy, expression string, parameters ...dds.Parameter) *reader {
	n.t.Helper()
	return must(must(n.topic().Filter(expression, parameters...))(n.t).NewReader(policies...))(n.t)
}

func TestWriterAppliesAFilterAndFollowsItsParameters(t *testing.T) {
	for _, policies := range [][]qos.Policy{lossless(), with(qos.KeepAll())} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer, reader := w.node().writer(lossless()...), w.node().filtered(policies, "N BETWEEN %0 AND %1", dds.Param(3), dds.Param(4))
			awaitReaders(t, writer, 1)
			tap := w.tap()
			write(t, writer, 0, 10, 0)
			pass(time.Second)

			check(t, reader.SetFilterParameters(dds.Param(18), dds.Param(99)))
			pass(time.Second)
			write(t, writer, 10, 20, 0)
			pass(time.Second)

			equal(t, "samples", numbers(t, reader), []int{3, 4, 18, 19})
			count(t, "samples sent", seen[wire.Data](tap), 4)
			same(t, "matches", reader.Status().Matched.Total, 1)
			same(t, "lost", reader.Status().SamplesLost, 0)
		})
	}
}

func TestFilteredAndPlainReadersShareAWriterOnABadNetwork(t *testing.T) {
	for seed := range uint64(30) {
		simulateSeed(t, seed, simnet.Conditions{Delay: ms, Jitter: ms, Loss: 0.2}, func(t *testing.T, w *world) {
			durable := lossless(qos.TransientLocal())
			writer, shared := w.node().writer(durable...), w.node()
			plain, low := shared.reader(durable...), shared.filtered(durable, "N < 20")
			high := w.node().filtered(durable, "N >= 20 AND N < 90")
			even := must(w.node().topic().FilterFunc(func(m message) bool { return m.N%2 == 0 }).NewReader(durable...))(t)
			write(t, writer, 0, 30, 100)
			awaitReaders(t, writer, 4)
			write(t, writer, 30, 100, 3000)
			check(t, writer.WaitForAcks(within(t, time.Hour)))
			pass(ms)

			expect(t, plain, 0, 100)
			expect(t, low, 0, 20)
			expect(t, high, 20, 90)
			count(t, "even samples", numbers(t, even), 50)
			count(t, "further samples", append(taken(t, low), taken(t, high)...), 0)
		})
	}
}

func TestFilterHidesTheEndOfAnInstanceThatItNeverPassed(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.node().writer(lossless()...), w.node().filtered(lossless(), "N = 1")
		awaitReaders(t, writer, 1)
		writeKeyed(t, writer, 2, 2)
		check(t, writer.Dispose(t.Context(), message{Key: 0}))
		check(t, writer.Dispose(t.Context(), message{Key: 1}))
		equal(t, "changes", changes(t, reader), []change{{1, dds.Alive}, {1, dds.Disposed}})
	})
}

func TestSlowFilterFunctionHoldsUpNoOtherReader(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		slow := must(p.b.topic().FilterFunc(func(message) bool {
			time.Sleep(time.Minute)
			return true
		}).NewReader(lossless()...))(t)
		awaitReaders(t, p.writer, 2)

		write(t, p.writer, 0, 5, 0)
		check(t, p.writer.WaitForAcks(within(t, time.Second)))
		count(t, "samples of the other reader", numbers(t, p.reader), 5)

		check(t, p.writer.Close())
		pass(time.Hour)
		got := taken(t, slow)
		equal(t, "samples", numbersOf(got), []int{0, 1, 2, 3, 4})
		same(t, "the last is the writer's end", got[len(got)-1].Valid, false)
	})
}

func TestParameterStaysText(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		const name = "x' OR sensor <> '"
		topic := must(dds.NewTopic[Reading](w.node().participant, "readings", lossless()...))(t)
		reader := must(must(topic.Filter("sensor = %0", dds.Param(name)))(t).NewReader())(t)
		writer := must(topic.NewWriter())(t)
		check(t, errors.Join(writer.Write(t.Context(), Reading{Sensor: "x"}), writer.Write(t.Context(), Reading{Sensor: name})))
		pass(ms)

		buf := make([]dds.Sample[Reading], 2)
		same(t, "samples", must(reader.Take(buf))(t), 1)
		same(t, "sensor", buf[0].Data.Sensor, name)
	})
}

func TestFaultyFiltersAreRefused(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		err := errorOf(n.topic().Filter("N > 1 AND colour = 2"))
		wantError(t, "an unknown field", err, nil, `"messages"`, "colour")
		if fault, ok := errors.AsType[*filter.Error](err); !ok || fault.Position != 11 {
			t.Errorf("%v does not give position 11", err)
		}
		wantError(t, "an empty one", errorOf(n.topic().Filter("")), nil)
		wantError(t, "too few parameters", n.filtered(nil, "N > %0", dds.Param(1)).SetFilterParameters(), nil, "%0")
		wantError(t, "no filter", n.reader().SetFilterParameters(), nil, "no filter")
	})
}
