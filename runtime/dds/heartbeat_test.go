package dds_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

func milliseconds(values ...float64) (durations []time.Duration) {
	for _, v := range values {
		durations = append(durations, time.Duration(v*float64(ms)))
	}
	return durations
}

func equal[E comparable](t *testing.T, what string, got, want []E) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func count[E any](t *testing.T, what string, got []E, want int) {
	t.Helper()
	if len(got) != want {
		t.Errorf("%d %s, want %d", len(got), what, want)
	}
}

func TestBestEffortWriterKeepsNoState(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		// A history of one would be full at once if anything stayed in it.
		writer := w.node().writer(qos.BestEffort(), qos.KeepAll(), qos.MaxSamples(1), qos.MaxBlockingTime(0))
		reader := w.node().reader(qos.BestEffort(), qos.KeepAll())
		awaitReaders(t, writer, 1)
		tap := w.tap()
		loseSamples(w, 2)

		write(t, writer, 0, 4, 0)
		pass(time.Minute)

		equal(t, "received", numbers(t, reader), []int{0, 2, 3})
		count(t, "samples sent", seen[wire.Data](tap), 4)
		count(t, "heartbeats", seen[wire.Heartbeat](tap), 0)
		count(t, "acknowledgements", seen[wire.AckNack](tap), 0)
	})
}

func TestWriterFallsSilentOnceAllIsAcknowledged(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p, tap := w.pair(), w.tap()

		write(t, p.writer, 0, 1, 0)
		pass(time.Hour)

		equal(t, "heartbeats", times(seen[wire.Heartbeat](tap)), milliseconds(0))
		equal(t, "acknowledgements", times(seen[wire.AckNack](tap)), milliseconds(0.5))
		count(t, "requests", requests(tap), 0)
	})
}

func TestHeartbeatSchedule(t *testing.T) {
	for name, c := range map[string]struct {
		config string
		size   int
		want   []time.Duration
	}{
		"unset, it starts at two round trips": {
			want: milliseconds(0, 2, 4, 8, 12, 20, 28, 44, 60, 92, 124, 188, 252, 352, 452),
		},
		"minsched is a floor under that": {
			config: `<HeartbeatInterval minsched="30ms"/>`,
			want:   milliseconds(0, 30, 60, 90, 120, 150, 180, 210, 240, 272, 304, 368, 432),
		},
		"set, it is steady and then doubles every second time": {
			config: `<HeartbeatInterval>30ms</>`,
			want:   milliseconds(0, 30, 60, 90, 120, 150, 180, 240, 300, 420),
		},
		"max is a ceiling over that": {
			config: `<HeartbeatInterval max="70ms">30ms</>`,
			want:   milliseconds(0, 30, 60, 90, 120, 150, 180, 240, 300, 370, 440),
		},
		"near the high mark it is quartered, down to minsched": {
			config: `<HeartbeatInterval max="200ms" minsched="70ms">200ms</><Watermarks><WhcHigh>1kB</></>`, size: 900,
			want: milliseconds(0, 70, 140, 210, 280, 350, 420, 490),
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				p, tap := w.pair("<Internal>"+c.config+"</>"), w.tap()
				lose(w, forever, always[wire.AckNack])

				write(t, p.writer, 0, 1, c.size)
				pass(500 * ms)

				equal(t, "heartbeats", times(seen[wire.Heartbeat](tap)), c.want)
			})
		})
	}
}

func TestMinSpacesTheHeartbeatsThatGoWithData(t *testing.T) {
	for config, want := range map[string]int{
		`<HeartbeatInterval minsched="1s"/>`:            100,
		`<HeartbeatInterval minsched="1s" min="25ms"/>`: 4,
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p, tap := w.pair("<Internal>"+config+"</>"), w.tap()

			for n := range 100 {
				write(t, p.writer, n, n+1, 0)
				pass(ms)
			}

			count(t, "heartbeats that want an answer with "+config, questions(tap), want)
		})
	}
}

func TestAckDelaySkipsAcknowledgementsWithoutNews(t *testing.T) {
	for config, want := range map[string][]time.Duration{
		"":                  milliseconds(0.5, 20.5, 40.5, 60.5, 80.5, 100.5),
		"<AckDelay>50ms</>": milliseconds(0.5, 60.5),
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p, tap := w.pair("<Internal><HeartbeatInterval>20ms</>"+config+"</>"), w.tap()
			lose(w, forever, always[wire.AckNack])

			write(t, p.writer, 0, 1, 0)
			pass(110 * ms)

			equal(t, "acknowledgements with "+config, times(seen[wire.AckNack](tap)), want)
		})
	}
}

func TestPreEmptiveAckDelay(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, b := w.node(), w.node("<Internal><PreEmptiveAckDelay>30ms</></>")
		a.writer(lossless()...)
		pass(time.Second)
		tap := w.tap()
		lose(w, forever, always[wire.Heartbeat])

		b.reader(lossless()...)
		pass(200 * ms)

		equal(t, "requests for a first heartbeat", times(seen[wire.AckNack](tap)), milliseconds(30, 80, 180))
	})
}

func TestLongRoundTripCausesNoRepeatedResends(t *testing.T) {
	for _, config := range []string{"", "<Internal><HeartbeatInterval>20ms</></>"} {
		simulate(t, simnet.Conditions{Delay: 300 * ms}, func(t *testing.T, w *world) {
			p := w.pair(config)
			loseSamples(w, 2, 5, 10)

			for n := range 10 {
				write(t, p.writer, n, n+1, 0)
				pass(50 * ms)
			}
			expect(t, p.reader, 0, 10)
			pass(time.Minute)

			if resent := p.writer.Stats().Resent; resent != 3 {
				t.Errorf("3 losses caused %d resends with %q", resent, config)
			}
		})
	}
}
