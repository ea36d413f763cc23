package dds_test

import (
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A change is a value, which is Alive, or a notice.
type change struct {
	Key   uint32
	State dds.InstanceState
}

func changes(t *testing.T, r *reader) (all []change) {
	t.Helper()
	pass(time.Second)
	for _, s := range taken(t, r) {
		if s.Valid {
			s.State = dds.Alive
		}
		all = append(all, change{s.Data.Key, s.State})
	}
	return all
}

func read(t *testing.T, r *reader, selectors ...dds.Selector) []dds.Sample[message] {
	t.Helper()
	buf := make([]dds.Sample[message], 100)
	return buf[:must(r.Read(buf, selectors...))(t)]
}

func TestInstanceStates(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		policies, ctx := with(qos.Reliable(), qos.TransientLocal()), t.Context()
		first, second, reader := w.node().writer(policies...), w.node().writer(policies...), w.node().reader(policies...)
		awaitReaders(t, first, 1)
		awaitReaders(t, second, 1)

		writeKeyed(t, first, 3, 3)
		check(t, first.Dispose(ctx, message{Key: 1}))
		check(t, first.Unregister(ctx, message{Key: 2}))
		equal(t, "a live reader", changes(t, reader),
			[]change{{0, dds.Alive}, {1, dds.Alive}, {2, dds.Alive}, {1, dds.Disposed}, {2, dds.Disposed}})
		equal(t, "a late joiner", changes(t, w.node().reader(policies...)), []change{{0, dds.Alive}, {1, dds.Disposed}})

		writeKeyed(t, second, 1, 1)
		pass(time.Second)
		check(t, first.Close())
		equal(t, "with one writer left", changes(t, reader), []change{{0, dds.Alive}})
		check(t, second.Close())
		equal(t, "with none", changes(t, reader), []change{{0, dds.NoWriters}})
	})
}

func TestSampleAndViewStates(t *testing.T) {
	type states struct {
		sample     dds.SampleState
		view       dds.ViewState
		instance   dds.InstanceState
		generation int
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(lossless(), lossless())
		look := func() (all []states) {
			for _, s := range read(t, reader) {
				all = append(all, states{s.SampleState, s.ViewState, s.State, s.Generation})
			}
			return all
		}
		put(t, writer, 0, 0)
		equal(t, "at first", look(), []states{{dds.Unread, dds.NewInstance, dds.Alive, 0}})

		check(t, writer.Dispose(t.Context(), message{}))
		pass(ms)
		equal(t, "disposed", look(), []states{{dds.AlreadyRead, dds.SeenInstance, dds.Disposed, 0}, {dds.Unread, dds.SeenInstance, dds.Disposed, 0}})
		wantError(t, "waiting with all read", reader.Wait(within(t, ms)), nil, "deadline")
		count(t, "samples left by Read", taken(t, reader), 2)

		put(t, writer, 0, 1)
		equal(t, "reborn", look(), []states{{dds.Unread, dds.NewInstance, dds.Alive, 1}})
	})
}

func TestSelectors(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(lossless(), lossless())
		writeKeyed(t, writer, 3, 6)
		check(t, writer.Dispose(t.Context(), message{Key: 2}))
		pass(ms)
		instances := reader.Instances()
		count(t, "instances", instances, 3)

		equal(t, "one instance", numbersOf(read(t, reader, instances[1])), []int{1, 4})
		put(t, writer, 1, 6)
		equal(t, "new instances that are alive", numbersOf(read(t, reader, dds.NewInstance, dds.Alive)), []int{0, 3})
		equal(t, "unread, of two instances", numbers(t, reader, dds.Unread, instances[0], instances[1]), []int{6})
		equal(t, "not alive", numbers(t, reader, dds.Disposed, dds.NoWriters), []int{2, 5})
		count(t, "samples of an unknown instance or state", append(taken(t, reader, dds.Instance{9}), taken(t, reader, dds.InstanceState(99))...), 0)
		equal(t, "already read", numbers(t, reader, dds.AlreadyRead), []int{0, 1, 3, 4})
	})
}

func TestHandlesLeadBackToKeys(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		rt := w.node().participant
		topic := must(dds.NewTopic[Reading](rt, "readings", lossless()...))(t)
		writer, reader := must(topic.NewWriter())(t), must(topic.NewReader())(t)
		boiler := Reading{Sensor: "boiler"}
		_, registered := writer.Lookup(boiler)
		same(t, "registered at first", registered, false)

		instance := must(writer.Register(Reading{"boiler", 1}))(t)
		pass(ms)
		key, registered := writer.Key(instance)
		same(t, "the writer's key", key, boiler)
		_, known := reader.Lookup(boiler)
		equal(t, "registered, and known to the reader", []bool{registered, known}, []bool{true, false})

		check(t, writer.Write(t.Context(), Reading{"boiler", 2}))
		pass(ms)
		equal(t, "the reader's instances", reader.Instances(), []dds.Instance{instance})
		key, _ = reader.Key(instance)
		same(t, "the reader's key", key, boiler)

		check(t, writer.Unregister(t.Context(), boiler))
		pass(ms)
		buf := make([]dds.Sample[Reading], 3)
		same(t, "taken", must(reader.Take(buf))(t), 2)
		same(t, "the sample's instance", buf[0].Instance, instance)
		_, registered = writer.Key(instance)
		_, known = reader.Key(instance)
		same(t, "remembered at last", registered || known, false)
	})
}

func TestAutoDispose(t *testing.T) {
	for when, want := range map[qos.Disposal][]change{
		qos.DisposeNever:        {{0, dds.NoWriters}, {1, dds.NoWriters}},
		qos.DisposeOnUnregister: {{0, dds.Disposed}, {1, dds.NoWriters}},
		qos.DisposeOnClose:      {{0, dds.Disposed}, {1, dds.Disposed}},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer, reader := w.couple(lossless(qos.AutoDispose(when)), lossless())
			writeKeyed(t, writer, 2, 2)
			changes(t, reader)

			check(t, writer.Unregister(t.Context(), message{}))
			check(t, writer.Close())

			equal(t, "notices", changes(t, reader), want)
		})
	}
}

func TestAutoPurge(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(lossless(qos.AutoDispose(qos.DisposeNever)),
			lossless(qos.AutoPurgeDisposed(time.Second), qos.AutoPurgeNoWriters(time.Minute)))
		writeKeyed(t, writer, 3, 3)
		check(t, writer.Dispose(t.Context(), message{Key: 1}))
		check(t, writer.Unregister(t.Context(), message{Key: 2}))

		pass(900 * ms)
		equal(t, "at first", numbersOf(read(t, reader)), []int{0, 1, 2})
		pass(time.Second)
		equal(t, "later", numbersOf(read(t, reader)), []int{0, 2})
		pass(time.Minute)
		count(t, "samples and notices at last", read(t, reader), 1)
	})
}
