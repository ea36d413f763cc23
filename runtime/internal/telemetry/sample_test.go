package telemetry

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
)

func TestASampleIsOneTraceAcrossProcesses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pub := newRecording(t, Config{Sampling: Sampling{Ratio: 1}})
		sub := newRecording(t, Config{File: pub.path})
		origin := time.Now()
		at := func(ms int) time.Time { return origin.Add(time.Duration(ms) * time.Millisecond) }

		s, sender := traced, pub.NewSender("t", writer)
		send := sender.Start(t.Context(), &s.Trace)
		time.Sleep(3 * time.Millisecond)
		pub.Listen(at(2), event.Throttled{Sample: s, Since: at(1), Lagging: reader, Unacknowledged: 9, Low: 1, High: 8})
		pub.Listen(at(3), event.Sent{Sample: s, Reader: reader, Written: at(2)})
		sender.End(send, s.Seq, s.Size, nil)
		pub.Listen(at(6), event.Resent{Sample: s, Reader: reader, Requested: at(5), Unasked: true, Fragments: 2})
		sub.Listen(at(7), event.Reassembled{Sample: s, Reader: reader, FirstArrival: at(4), Fragments: 5})
		sub.Listen(at(8), event.Reordered{Sample: s, Reader: reader, Arrived: at(7)})
		pub.Listen(at(9), event.Acknowledged{Sample: s, Reader: reader, Written: at(2)})
		time.Sleep(7 * time.Millisecond)
		// The reader's ratio is 0, but the trace goes on.
		relay := sub.NewSender("next", writer)
		relay.End(relay.Start(sub.Process(s, reader, at(8), true), new(event.Trace)), 0, 4, fmt.Errorf("write: %w", context.DeadlineExceeded))

		sub.close()
		all := pub.finish()
		root := all.one(t, "send t")
		wantTimes(t, root, at(0), at(3))
		wantFacts(t, root, "succeeded", "messaging.system=dds", "messaging.operation.type=send", "messaging.destination.name=t",
			"messaging.message.body.size=32", "messaging.message.id="+writer.String()+"/7")
		for _, step := range []struct {
			name       string
			start, end int
			fact       string
		}{
			{"rtps.throttle", 1, 2, "messaging.dds.watermark.high=8"},
			{"rtps.transmit", 2, 3, "messaging.dds.writer=" + writer.String()},
			{"rtps.retransmit", 5, 6, "messaging.dds.unasked=true"},
			{"rtps.reassemble", 4, 7, "messaging.dds.fragments=5"},
			{"rtps.reorder", 7, 8, "messaging.dds.sequence_number=7"},
			{"rtps.acknowledge", 2, 9, "messaging.dds.sequence_number=7"},
			{"process t", 8, 10, "messaging.operation.type=process"},
		} {
			span := all.one(t, step.name)
			wantChild(t, root, span)
			wantTimes(t, span, at(step.start), at(step.end))
			wantFacts(t, span, "succeeded", step.fact, "messaging.dds.reader="+reader.String())
		}
		wantChild(t, all.one(t, "process t"), all.one(t, "send next"))
		wantFacts(t, all.one(t, "send next"), "failed: write: context deadline exceeded", "error.type=timeout")
	})
}

func TestFailuresHaveErrorStatus(t *testing.T) {
	r := newRecording(t, Config{})
	start := time.Unix(100, 0)
	end := start.Add(time.Second)
	r.ConfigLoaded(start, end, nil)
	r.Listen(end, event.PluginRestarted{Plugin: event.Plugin{Name: "quic"}, Since: start, Err: errors.New("no such file")})
	r.Listen(end, event.Throttled{Sample: traced, Since: start, GaveUp: true})
	r.Listen(end, event.Lingered{Topic: "t", Writer: writer, Since: start, Unacknowledged: 3})

	all := r.finish()
	for name, facts := range map[string][]string{
		"config.load":    {"succeeded"},
		"plugin.restart": {"failed: no such file", "messaging.dds.plugin=quic", "error.type=_OTHER"},
		"rtps.throttle":  {"failed: gave up waiting for acknowledgements", "error.type=unacknowledged"},
		"writer.linger":  {"failed: samples never acknowledged: 3", "messaging.dds.unacknowledged.samples=3"},
	} {
		wantTimes(t, all.one(t, name), start, end)
		wantFacts(t, all.one(t, name), facts...)
	}
}

func TestSampling(t *testing.T) {
	r := newRecording(t, Config{Sampling: Sampling{Ratio: 0.25}})
	unsampled := trace.ContextWithSpanContext(t.Context(), sampleContext(traced.Trace).WithTraceFlags(0))
	for name, c := range map[string]struct {
		parent    context.Context
		low, high int
	}{
		"no parent":        {t.Context(), 990, 1010},
		"sampled parent":   {Continue(t.Context(), traced.Trace), 4000, 4000},
		"unsampled parent": {unsampled, 0, 0},
	} {
		n, sender := 0, r.NewSender("t", writer)
		for range 4000 {
			if sender.Start(c.parent, new(event.Trace)) != nil {
				n++
			}
		}
		if n < c.low || n > c.high {
			t.Errorf("%s: sampled %d of 4000, want %d to %d", name, n, c.low, c.high)
		}
	}
}

// A reusedContext is one whose span changes, as in some web frameworks.
type reusedContext struct{ context.Context }

func TestEachContextIsJudgedAsItIsNow(t *testing.T) {
	sender, reused := newRecording(t, Config{}).NewSender("t", writer), &reusedContext{t.Context()}
	for _, ctx := range []context.Context{t.Context(), t.Context(), reused} {
		if sender.Start(ctx, new(event.Trace)) != nil {
			t.Error("a write outside any trace is sampled at a ratio of 0")
		}
	}
	if reused.Context = Continue(t.Context(), traced.Trace); sender.Start(reused, new(event.Trace)) == nil {
		t.Error("a sampled parent is overlooked")
	}
}

func TestUntracedSamplesCostNothing(t *testing.T) {
	r := newRecording(t, Config{})
	halfTraced := event.Sample{Trace: event.Trace{TraceID: [16]byte{1}}}
	var resent, throttled event.Event = event.Resent{}, event.Throttled{Sample: halfTraced}
	adopt, sender, trail := r.Adopter(), r.NewSender("t", writer), new(event.Trace)
	for _, telemetry := range []*Telemetry{r.Telemetry, open(t, Config{})} {
		allocations := testing.AllocsPerRun(100, func() {
			sender.Start(t.Context(), trail)
			telemetry.Process(halfTraced, reader, time.Time{}, true)
			telemetry.Listen(time.Time{}, resent)
			telemetry.Listen(time.Time{}, throttled)
			adopt(time.Time{}, event.Orphan{Reader: reader})
		})
		if allocations != 0 {
			t.Errorf("got %v allocations", allocations)
		}
	}
	if all := r.finish(); len(all) != 0 {
		t.Errorf("got spans %v", all)
	}
}

func TestWithoutSpansTheTraceStillGoesOnWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		off := open(t, Config{})
		for range limitBurst {
			parent := trace.SpanContextFromContext(off.Process(traced, reader, time.Now(), true))
			if parent.SpanID() != traced.Trace.SpanID || !parent.IsRemote() || !parent.IsSampled() {
				t.Fatalf("got %+v", parent)
			}
		}
		if trace.SpanContextFromContext(off.Process(traced, reader, time.Now(), false)).IsValid() {
			t.Error("a peer can make the application's own tracer sample without bound")
		}
	})
}

func TestAPeerCannotForceUnboundedSpans(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRecording(t, Config{})
		flood := func(n int) {
			for range n {
				r.Listen(time.Now(), event.Reassembled{Sample: traced})
				r.Listen(time.Now(), event.Reordered{Sample: traced})
				r.Process(traced, reader, time.Now(), true)
			}
		}
		flood(limitBurst / 2)
		r.steps.flush()
		if r.NewSender("next", writer).Start(r.Process(traced, reader, time.Now(), true), new(event.Trace)) != nil {
			t.Error("over the limit, the peer's decision still reaches the next writer")
		}
		// These have limits of their own.
		r.Listen(time.Now(), event.Matched{})
		r.Listen(time.Now(), event.Resent{Sample: traced})
		time.Sleep(time.Second)
		flood(limitPerSecond)

		if got, want := len(r.finish()), limitBurst+2+limitPerSecond; got != want {
			t.Errorf("got %d spans, want %d", got, want)
		}
		wantLoggedOnce(t, r.log.String(), "spans left out")
	})
}

func BenchmarkUnsampledSend(b *testing.B) {
	r := newRecording(b, Config{})
	ctx, sender, trail := b.Context(), r.NewSender("t", writer), new(event.Trace)
	b.ReportAllocs()
	for b.Loop() {
		sender.Start(ctx, trail)
	}
}

func BenchmarkSampledSend(b *testing.B) {
	r := newRecording(b, Config{Sampling: Sampling{Ratio: 1}, File: os.DevNull})
	sender, trail := r.NewSender("t", writer), new(event.Trace)
	b.ReportAllocs()
	for b.Loop() {
		sender.End(sender.Start(b.Context(), trail), 1, 32, nil)
	}
}
