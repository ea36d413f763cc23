package ratelimit

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// paramsOf reads "Name=value,Name=value".
func paramsOf(list string) params {
	p := params{}
	for pair := range strings.SplitSeq(list, ",") {
		if name, value, ok := strings.Cut(pair, "="); ok {
			p[name] = value
		}
	}
	return p
}

type fixture struct {
	*limiter
	tb  testing.TB
	log bytes.Buffer
}

func open(tb testing.TB, list string) *fixture {
	tb.Helper()
	s, err := paramsOf(list).settings()
	if err != nil {
		tb.Fatal(err)
	}
	f := &fixture{tb: tb}
	f.limiter = newLimiter(s, slog.New(slog.NewTextHandler(&f.log, nil)))
	return f
}

func writer(topic string, id rtps.EntityID) policy.Writer {
	return policy.Writer{GUID: rtps.GUID{Entity: id}, Topic: topic}
}

func batch(n, size int, instance uint32) []policy.Sample {
	sample := policy.Sample{Size: size}
	binary.BigEndian.PutUint32(sample.Instance[:], instance)
	return slices.Repeat([]policy.Sample{sample}, n)
}

func (f *fixture) ask(w policy.Writer, samples []policy.Sample) []policy.Verdict {
	verdicts := make([]policy.Verdict, len(samples))
	if err := f.admit(f.tb.Context(), w, samples, verdicts); err != nil {
		f.tb.Error(err)
	}
	return verdicts
}

// flood offers a batch again and again as the runtime would, and counts what
// is written in the period.
func (f *fixture) flood(w policy.Writer, samples []policy.Sample, period time.Duration) (written int) {
	for end := time.Now().Add(period); time.Now().Before(end); {
		pause := 50 * time.Millisecond
		for _, verdict := range f.ask(w, samples) {
			if verdict.Delay > policy.MaxDelay {
				f.tb.Errorf("a delay of %v", verdict.Delay)
			}
			if pause = max(pause, verdict.Delay); verdict.Again {
				break
			}
			if !verdict.Drop && verdict.Delay < time.Until(end) {
				written++
			}
		}
		time.Sleep(pause)
	}
	return written
}

func TestContract(t *testing.T) {
	plugintest.Policy(func() policy.Policy { return Policy{} }, plugintest.Options{
		Params:      paramsOf("SamplesPerSecond=10,BytesPerSecond=2MB,Per=instance"),
		WrongParams: paramsOf("SamplesPerSecond=fast,BurstBytes=0,Per=host,MaxDelay=1h"),
	}).Test(t)
}

func TestAverageRates(t *testing.T) {
	for _, c := range []struct {
		params     string
		size, want int // in 200 s
	}{
		{"SamplesPerSecond=100", 8, 20_010},
		{"SamplesPerSecond=0.5", 8, 101},
		{"SamplesPerSecond=0.01", 8, 3},
		{"SamplesPerSecond=1e-300", 8, 1},
		{"SamplesPerSecond=10,BurstSamples=500", 8, 2500},
		{"SamplesPerSecond=1e12,BytesPerSecond=1e12", 1024, 4000 * 8},
		{"BytesPerSecond=2MB", 64 << 10, 6404},
		{"BytesPerSecond=1.5 kB,BurstBytes=100", 3072, 101},
		{"BytesPerSecond=1kB,BurstBytes=1kB", 70 << 10, 3},
		{"SamplesPerSecond=10,BytesPerSecond=1000", 10, 2001},
		{"SamplesPerSecond=10,BytesPerSecond=1000", 500, 401},
	} {
		for _, excess := range []string{"delay", "drop"} {
			t.Run(c.params+","+excess, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					got := open(t, c.params+",Excess="+excess).flood(writer("a", 1), batch(8, c.size, 0), 200*time.Second)
					// What the last pause would have allowed is never asked for.
					if got < max(c.want-1-c.want/4000, 1) || got > c.want {
						t.Errorf("%d samples went, want %d", got, c.want)
					}
				})
			})
		}
	}
}

func TestWhoSharesALimit(t *testing.T) {
	for per, buckets := range map[string]int{"writer": 5, "instance": 3, "topic": 2, "all": 1} {
		t.Run(per, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := open(t, "SamplesPerSecond=10,BurstSamples=1,Per="+per)
				var written atomic.Int64
				var writers sync.WaitGroup
				for i, topic := range []string{"a", "a", "a", "a", "b"} {
					writers.Go(func() {
						written.Add(int64(f.flood(writer(topic, rtps.EntityID(i)), batch(5, 8, uint32(i%2)), time.Minute)))
					})
				}
				writers.Wait()
				if got := int(written.Load()); got != 600*buckets {
					t.Errorf("%d samples went, want %d", got, 600*buckets)
				}
			})
		})
	}
}

type departure struct {
	at   time.Duration
	size int
}

// departures writes the batches as the runtime would, and lists what went by instance.
func departures(l *limiter, batches [][]policy.Sample, pause time.Duration) map[[16]byte][]departure {
	went := map[[16]byte][]departure{}
	l.opened = time.Now()
	for _, samples := range batches {
		asked, verdicts := time.Now(), make([]policy.Verdict, len(samples))
		l.judge(writer("a", 1), samples, verdicts)
		for i, s := range samples {
			if !verdicts[i].Drop {
				time.Sleep(verdicts[i].Delay - time.Since(asked))
				went[s.Instance] = append(went[s.Instance], departure{time.Since(l.opened), s.Size})
			}
		}
		time.Sleep(pause)
	}
	return went
}

// Whatever is offered, no span of time carries more of an instance than its
// rate, its burst and one sample.
func TestNoWindowExceedsTheLimit(t *testing.T) {
	const samplesPerSecond, burstSamples, bytesPerSecond, burstBytes = 5, 3, 1000, 400
	rapid.Check(t, func(r *rapid.T) {
		l := newLimiter(settings{
			limits{limit{samplesPerSecond, burstSamples}, limit{bytesPerSecond, burstBytes}}, perInstance,
			rapid.SampledFrom([]time.Duration{0, time.Second, policy.MaxDelay}).Draw(r, "maxDelay"), false,
		}, slog.New(slog.DiscardHandler))
		batches := rapid.SliceOfN(rapid.SliceOfN(rapid.Custom(func(r *rapid.T) policy.Sample {
			return batch(1, rapid.IntRange(0, 2000).Draw(r, "size"), rapid.Uint32Max(2).Draw(r, "instance"))[0]
		}), 1, 30), 1, 10).Draw(r, "batches")
		pause := time.Duration(rapid.IntRange(0, 1500).Draw(r, "pause")) * time.Millisecond

		var went map[[16]byte][]departure
		synctest.Test(t, func(*testing.T) { went = departures(l, batches, pause) })
		for _, all := range went {
			for i, first := range all {
				bytesAhead := 0
				for ahead, last := range all[i:] {
					seconds := (last.at - first.at + time.Microsecond).Seconds()
					if float64(ahead+1) > burstSamples+samplesPerSecond*seconds || float64(bytesAhead) > burstBytes+bytesPerSecond*seconds {
						r.Fatalf("%v went in %.3f s", all[i:i+ahead+1], seconds)
					}
					bytesAhead += last.size
				}
			}
		}
	})
}

func TestSamplesBeyondMaxDelayAreDroppedAndCostNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, "SamplesPerSecond=1,BurstSamples=2,MaxDelay=2 s")
		want := []policy.Verdict{{}, {}, {Delay: time.Second}, {Delay: 2 * time.Second}, {Drop: true}, {Drop: true}}
		if got := f.ask(writer("a", 1), batch(6, 8, 0)); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		time.Sleep(2 * time.Second)
		if got := f.ask(writer("a", 1), batch(4, 8, 0)); !slices.Equal(got, want[2:]) {
			t.Errorf("then got %v, want %v", got, want[2:])
		}
		if log := f.log.String(); strings.Count(log, "longer than MaxDelay") != 1 {
			t.Errorf("want one warning, got %q", log)
		}
	})
}

func TestTheTableIsBoundedAndForgetsOnlyFullBuckets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, "BytesPerSecond=10,BurstBytes=1,Per=instance,Excess=drop")
		passes := func(instance uint32, size int) bool { return !f.ask(writer("a", 1), batch(1, size, instance))[0].Drop }
		passes(0, 1000)
		passed := 1
		for instance := range uint32(maxBuckets + 100) {
			if passes(instance, 10) {
				passed++
			}
		}
		if passed != maxBuckets+1 || len(f.buckets) != maxBuckets || !strings.Contains(f.log.String(), "share a bucket") {
			t.Errorf("%d passed, with %d buckets and the log %q", passed, len(f.buckets), &f.log)
		}
		time.Sleep(2 * sweepInterval)
		if passes(0, 10) || len(f.buckets) != 1 {
			t.Errorf("want only the bucket in debt to be kept, got %d", len(f.buckets))
		}
	})
}

func TestWrongParamsAreNamed(t *testing.T) {
	for list, want := range map[string]string{
		"":                                         "SamplesPerSecond: it is required unless BytesPerSecond",
		"SamplesPerSecond=":                        `SamplesPerSecond: "" is not a number`,
		"SamplesPerSecond=0":                       `SamplesPerSecond: "0" is not a number above 0`,
		"SamplesPerSecond=NaN":                     `SamplesPerSecond: "NaN" is not a number`,
		"SamplesPerSecond=inf":                     `SamplesPerSecond: "inf" is not a number`,
		"BytesPerSecond=-1kB":                      `BytesPerSecond: "-1kB" is not a size`,
		"BytesPerSecond=10Mb":                      `BytesPerSecond: "10Mb" is not a size`,
		"BytesPerSecond=1,BurstSamples=2":          "BurstSamples: it has no effect without SamplesPerSecond",
		"BytesPerSecond=1,BurstBytes=0.5":          `BurstBytes: "0.5" is less than 1`,
		"BytesPerSecond=1,Per=host":                `Per: "host" is not one of ["writer" "topic"`,
		"BytesPerSecond=1,Excess=keep":             `Excess: "keep" is not one of`,
		"BytesPerSecond=1,MaxDelay=61s":            `MaxDelay: "61s" is not a duration`,
		"BytesPerSecond=1,MaxDelay=1s,Excess=drop": "MaxDelay: it has no effect",
	} {
		_, err := Policy{}.Open(t.Context(), policy.Settings{Params: paramsOf(list)})
		if _, ok := errors.AsType[*transports.ParamError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", list, err, want)
		}
	}
}

func TestJudgingAllocatesNothing(t *testing.T) {
	f := open(t, "SamplesPerSecond=1,Per=instance,Excess=drop")
	samples, verdicts := append(batch(2, 8, 1), batch(2, math.MaxInt32, 2)...), make([]policy.Verdict, 4)
	if n := testing.AllocsPerRun(100, func() { f.judge(writer("a", 1), samples, verdicts) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkAdmit(b *testing.B) {
	for _, per := range []string{"writer", "instance"} {
		b.Run(per, func(b *testing.B) {
			f := open(b, "SamplesPerSecond=1e12,BytesPerSecond=1e15,Per="+per)
			var samples []policy.Sample
			for instance := range uint32(policy.MaxBatch) {
				samples = append(samples, batch(1, 1024, instance)...)
			}
			verdicts := make([]policy.Verdict, len(samples))
			for b.Loop() {
				f.judge(writer("a", 1), samples, verdicts)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(samples)), "ns/sample")
		})
	}
}

func TestWithoutAMaxDelayNothingIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hooks, err := Policy{}.Open(t.Context(), policy.Settings{Params: paramsOf("SamplesPerSecond=0.02,BurstSamples=1")})
		if err != nil {
			t.Fatal(err)
		}
		var got [3]policy.Verdict
		err = hooks.Admit(t.Context(), policy.Writer{}, make([]policy.Sample, len(got)), got[:])
		if want := [3]policy.Verdict{{}, {Delay: 50 * time.Second}, {Again: true, Delay: time.Minute}}; err != nil || got != want {
			t.Errorf("got %v and %v, want %v", got, err, want)
		}
	})
}
