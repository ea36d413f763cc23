package dds_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// kilobyte is the size of body with which a message counts for 1024 bytes.
const kilobyte = 1024 - 36 - 16

// fill writes until a write would have to wait, and returns the next number.
func fill(t *testing.T, w *writer, n int) int {
	t.Helper()
	for ; ; n++ {
		if err := w.Write(within(t, 0), numbered(n, kilobyte)); err != nil {
			return n
		}
	}
}

func TestWriterStallsAtTheHighMarkUntilUnderTheLowOne(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer := w.node("<Internal><Watermarks><WhcLow>5kB</><WhcHigh>20kB</></></>").writer(lossless()...)
		reader := w.node().reader(lossless(qos.MaxSamples(1))...)
		awaitReaders(t, writer, 1)
		take := func(n int) {
			for range n {
				pass(time.Second)
				count(t, "samples taken", make([]int, must(reader.Take(make([]dds.Sample[message], 1)))(t)), 1)
			}
			pass(10 * time.Second)
		}

		if n := fill(t, writer, 0); n != 21 {
			t.Fatalf("stalled after %d kB, want 21", n)
		}
		take(14) // with the one in the reader's history, 6 kB are left
		if n := fill(t, writer, 21); n != 21 {
			t.Fatalf("wrote %d kB more while above the low mark", n-21)
		}
		take(1)
		if n := fill(t, writer, 21); n != 21+16 {
			t.Fatalf("wrote %d kB more from the low mark, want 16", n-21)
		}
	})
}

func TestBlockedWriteEndsWithItsTimeOrContextAndNamesTheReader(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer := w.node("<Internal><Watermarks><WhcHigh>20kB</></></>").writer(lossless(qos.MaxBlockingTime(300 * ms))...)
		w.node().reader(lossless()...)
		lagging := w.node().reader(lossless(qos.MaxSamples(1))...)
		awaitReaders(t, writer, 2)
		fill(t, writer, 0)

		for patience, want := range map[time.Duration]error{time.Hour: dds.ErrTimeout, 50 * ms: context.DeadlineExceeded} {
			start := time.Now()
			err := writer.Write(within(t, patience), message{})

			if waited := time.Since(start); !errors.Is(err, want) || waited != min(patience, 300*ms) {
				t.Fatalf("after %v: %v; want %v", waited, err, want)
			}
			if !strings.Contains(err.Error(), lagging.GUID().String()) {
				t.Errorf("%q does not name reader %v", err, lagging.GUID())
			}
		}
	})
}

func TestHighMarkAdapts(t *testing.T) {
	const marks = "<WhcLow>4kB</><WhcHighInit>10kB</><WhcHigh>50kB</>"
	lossy := simnet.Conditions{Delay: 10 * ms, Loss: 0.3}
	for name, c := range map[string]struct {
		config      string
		network     simnet.Conditions
		least, most int // the mark at the end, in kB
	}{
		"it grows on a clean link":    {marks, simnet.Conditions{Delay: 10 * ms}, 48, 50},
		"it shrinks under loss":       {marks, lossy, 4, 7},
		"unless WhcAdaptive is false": {marks + "<WhcAdaptive>false</>", lossy, 10, 10},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, simnet.Conditions{Delay: 10 * ms}, func(t *testing.T, w *world) {
				p := w.pair("<Internal><Watermarks>" + c.config + "</></>")
				w.SetUsual(c.network)

				write(t, p.writer, 0, 5000, kilobyte)

				stalls := eventsOf[event.Throttled](p.a)
				if first := stalls[0].High >> 10; first < 10 || first > 11 {
					t.Errorf("the first stall was at %d kB, want WhcHighInit or one step more", first)
				}
				least := slices.MinFunc(stalls[len(stalls)-20:], func(a, b event.Throttled) int { return a.High - b.High })
				if last := least.High >> 10; last < c.least || last > c.most {
					t.Errorf("the last stalls were at %d kB, want %d to %d", last, c.least, c.most)
				}
			})
		})
	}
}

// steady writes a kilobyte each millisecond, and fails if a write waits or the
// reader is ever more than a few milliseconds behind.
func steady(t *testing.T, w *writer, r *reader, first, end int) {
	t.Helper()
	next := first
	for n := first; n < end; n++ {
		check(t, w.Write(within(t, 0), numbered(n, kilobyte)))
		pass(ms)
		for _, got := range numbers(t, r) {
			if got != next {
				t.Fatalf("got message %d, want %d", got, next)
			}
			next++
		}
		if n-next > 2 {
			t.Fatalf("the reader is %d messages behind at message %d", n-next, n)
		}
	}
}

var slowLink = simnet.Conditions{Delay: 5 * ms, BitsPerSecond: 2e6, Queue: 500 * ms}

func TestSlowLateJoinerDoesNotSlowLiveReaders(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		const config = "<General><AllowMulticast>spdp</></><Internal><Watermarks><WhcHigh>100kB</></></>"
		a, slow := w.node(config), w.node(config)
		w.SetBoth(a.host, slow.host, slowLink)
		writer, live := a.writer(lossless(qos.TransientLocal())...), w.node(config).reader(lossless()...)
		awaitReaders(t, writer, 1)
		steady(t, writer, live, 0, 1000)

		late := slow.reader(lossless(qos.TransientLocal())...)
		steady(t, writer, live, 1000, 4000) // four times what the slow link carries

		count(t, "readers", writer.Readers(), 2)
		expect(t, late, 0, 4000)
		if resent := writer.Stats().Resent; resent > 40 {
			t.Errorf("the catch-up overran the link: %d resends", resent)
		}
	})
}

func TestKeepLastWriterIgnoresSlowAndDeadReaders(t *testing.T) {
	for name, c := range map[string]struct {
		policy qos.Policy
		path   simnet.Conditions
	}{
		"best-effort behind a slow link": {qos.BestEffort(), slowLink},
		"reliable behind a slow link":    {qos.Reliable(), slowLink},
		"killed without a goodbye":       {qos.Reliable(), simnet.Conditions{Cut: true}},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				a, other := w.node(), w.node()
				writer, healthy := a.writer(qos.Reliable(), qos.KeepLast(1)), w.node().reader(lossless()...)
				other.reader(c.policy)
				awaitReaders(t, writer, 2)

				w.SetBoth(a.host, other.host, c.path)

				steady(t, writer, healthy, 0, 12_000) // past the end of the lease
			})
		})
	}
}

func TestFullReaderHoldsTheWriterBackAndLosesNothing(t *testing.T) {
	simulate(t, simnet.Conditions{Delay: ms, Loss: 0.05}, func(t *testing.T, w *world) {
		a := w.node("<Internal><Watermarks><WhcHigh>30kB</></></>")
		writer, reader := a.writer(lossless()...), w.node().reader(lossless(qos.MaxSamples(10))...)
		awaitReaders(t, writer, 1)

		go write(t, writer, 0, 500, 3000)
		for n := 0; n < 500; n += 50 {
			pass(time.Second)
			if written := int(writer.Stats().Written); written > n+25 {
				t.Fatalf("%d written while %d are taken", written, n)
			}
			expect(t, reader, n, n+50)
		}
	})
}

func TestLinger(t *testing.T) {
	for name, c := range map[string]struct {
		config string
		close  func(pair) error
		want   time.Duration
	}{
		"a writer, by default":     {"", func(p pair) error { return p.writer.Close() }, time.Second},
		"a writer, as set":         {"<WriterLingerDuration>3s</>", func(p pair) error { return p.writer.Close() }, 3 * time.Second},
		"its participant":          {"<WriterLingerDuration>3s</>", func(p pair) error { return p.a.participant.Close() }, 3 * time.Second},
		"not a terminated runtime": {"<WriterLingerDuration>3s</>", func(p pair) error { return p.a.Terminate() }, 0},
		"nor once it is terminated": {"<WriterLingerDuration>3s</>", func(p pair) error {
			time.AfterFunc(200*ms, func() { _ = p.a.Terminate() }) // it returns what Close does
			return p.a.Close()
		}, 200 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				p := w.pair("<Internal>" + c.config + "</>")
				write(t, p.writer, 0, 2, 0)
				check(t, p.writer.WaitForAcks(t.Context()))
				lose(w, forever, always[wire.Data])
				write(t, p.writer, 2, 5, 0)

				start := time.Now()
				err := c.close(p)

				if lingered := time.Since(start); lingered != c.want {
					t.Errorf("lingered for %v, want %v", lingered, c.want)
				}
				owed, ok := errors.AsType[*dds.UnacknowledgedError](err)
				if !ok {
					t.Fatalf("got %v, want what went unacknowledged", err)
				}
				equal(t, "unacknowledged", owed.Readers, []dds.Unacknowledged{{Reader: p.reader.GUID(), First: 3, Last: 5}})
				if lost := eventsOf[event.PeerLost](p.b); len(lost) > 0 {
					t.Errorf("the participant left while its writer lingered: %v", lost)
				}
			})
		})
	}
}

func TestResponsivenessTimeout(t *testing.T) {
	for config, want := range map[string]error{
		"":                             context.DeadlineExceeded,
		"<ResponsivenessTimeout>5s</>": nil,
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			a, b := w.node("<Internal><Watermarks><WhcHigh>20kB</></>"+config+"</>"), w.node()
			writer, reader := a.writer(lossless()...), b.reader(lossless(qos.MaxSamples(1))...)
			awaitReaders(t, writer, 1)
			pass(time.Minute) // an idle reader owes nothing
			fill(t, writer, 0)
			for n := range 3 { // and a slow one makes progress
				pass(4 * time.Second)
				expect(t, reader, n, n+1)
			}
			count(t, "peers lost so far", eventsOf[event.PeerLost](a), 0)

			err := writer.Write(within(t, time.Hour), message{})
			pass(0)

			if !errors.Is(err, want) {
				t.Errorf("with %q the write ended with %v, want %v", config, err, want)
			}
			var lost []event.PeerLost
			if want == nil {
				lost = append(lost, event.PeerLost{Peer: b.participant.GUID().Prefix, Cause: event.Unresponsive})
			}
			equal(t, "peers lost", lostPeers(a), lost)
		})
	}
}
