package dds_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// writeKeyed writes the messages numbered up to end, to the keys in turn.
func writeKeyed(t *testing.T, w *writer, keys, end int) {
	t.Helper()
	for n := range end {
		check(t, w.Write(within(t, 0), message{Key: uint32(n % keys), N: uint32(n)}))
	}
}

func TestKeepLastRepairsOnlyWhatIsNotSuperseded(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		// The watermarks would stop a KEEP_ALL writer at once.
		writer := w.node("<Internal><Watermarks><WhcHigh>100B</></></>").writer(qos.Reliable(), qos.KeepLast(2))
		reader := w.node().reader(lossless()...)
		awaitReaders(t, writer, 1)
		lose(w, 101, always[wire.Data])

		check(t, writer.Write(t.Context(), message{Key: 9, N: 999}))
		writeKeyed(t, writer, 2, 100)
		pass(time.Second)

		equal(t, "received", numbers(t, reader), []int{999, 96, 97, 98, 99})
	})
}

func TestBatchIsSentBeforeItsSamplesSupersedeEachOther(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.node().writer(qos.KeepLast(1), qos.Batched()), w.node().reader(lossless()...)
		awaitReaders(t, writer, 1)

		write(t, writer, 0, 100, 0)

		expect(t, reader, 0, 100)
	})
}

func TestWhatALateJoinerGets(t *testing.T) {
	durable := qos.TransientLocal()
	for name, c := range map[string]struct {
		writer []qos.Policy
		reader qos.Policy
		want   []int
	}{
		"the writer's history":           {[]qos.Policy{durable, qos.KeepLast(2)}, durable, []int{4, 5, 6, 7}},
		"all of it":                      {[]qos.Policy{durable, qos.KeepAll()}, durable, []int{0, 1, 2, 3, 4, 5, 6, 7}},
		"a shallower durable history":    {[]qos.Policy{durable, qos.KeepAll(), qos.DurableKeepLast(1)}, durable, []int{6, 7}},
		"a deeper durable history":       {[]qos.Policy{durable, qos.KeepLast(1), qos.DurableKeepLast(3)}, durable, []int{2, 3, 4, 5, 6, 7}},
		"nothing if it is volatile":      {[]qos.Policy{durable, qos.KeepAll()}, qos.Volatile(), nil},
		"nothing from a volatile writer": {[]qos.Policy{qos.KeepAll()}, qos.Volatile(), nil},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				writer := w.node().writer(c.writer...)
				// This reader keeps all eight unacknowledged, which must not show.
				w.node().reader(lossless(qos.MaxSamples(1))...)
				awaitReaders(t, writer, 1)
				writeKeyed(t, writer, 2, 8)

				late := w.node().reader(lossless(c.reader)...)
				awaitReaders(t, writer, 2)
				pass(time.Second)
				write(t, writer, 100, 101, 0)
				pass(time.Second)

				equal(t, "received", numbers(t, late), append(c.want, 100))
			})
		})
	}
}

func TestLiveReaderGetsTheWritersHistoryNotTheDurableOne(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer := w.node().writer(qos.TransientLocal(), qos.KeepAll(), qos.DurableKeepLast(1))
		reader := w.node().reader(lossless(qos.TransientLocal())...)
		awaitReaders(t, writer, 1)
		lose(w, 10, always[wire.Data])

		write(t, writer, 0, 10, 0)

		expect(t, reader, 0, 10)
	})
}

func TestGenerateKeyhash(t *testing.T) {
	for config, want := range map[string]wire.InlineQoS{
		"false": {},
		"true":  {Key: wire.KeyHash{3: 7}, SendKey: true},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p, tap := w.pair("<Internal><GenerateKeyhash>"+config+"</></>"), w.tap()

			check(t, p.writer.Write(t.Context(), message{Key: 7}))

			if got := seen[wire.Data](tap)[0].Message.Inline; got != want {
				t.Errorf("with %s the inline QoS is %+v", config, got)
			}
		})
	}
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestMemoryLevelsOffOverAMillionKeys(t *testing.T) {
	const keys, round = 1_000_000 / scaleDown, 1000
	simulate(t, lan, func(t *testing.T, w *world) {
		policies, ctx := []qos.Policy{qos.Reliable(), qos.TransientLocal(), qos.KeepLast(1)}, t.Context()
		writer, reader := w.node().writer(append(policies, qos.Batched())...), w.node().reader(policies...)
		awaitReaders(t, writer, 1)

		buf, disposed, early := make([]dds.Sample[message], 3*round), 0, 0
		for key := range uint32(keys) {
			check(t, writer.Write(ctx, message{Key: key}))
			check(t, writer.Dispose(ctx, message{Key: key}))
			check(t, writer.Unregister(ctx, message{Key: key}))
			if key%round != round-1 {
				continue
			}
			check(t, writer.WaitForAcks(ctx))
			for _, s := range buf[:must(reader.Take(buf))(t)] {
				if !s.Valid && s.State == dds.Disposed {
					disposed++
				}
			}
			if key == keys/10-1 {
				early = liveHeap()
			}
		}

		if disposed != keys {
			t.Errorf("the reader saw %d instances disposed, want %d", disposed, keys)
		}
		if growth := liveHeap() - early; growth > 1_000_000 {
			t.Errorf("the heap grew by %d bytes after the first tenth, more than a megabyte", growth)
		}
	})
}
