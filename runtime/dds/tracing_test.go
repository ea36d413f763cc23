package dds_test

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func (w *world) tracedPair(telemetry string, policies ...qos.Policy) (collector, *writer, *reader) {
	c := newCollector()
	writer, reader := link(w.t, w.observed(c, telemetry).writer(policies...), w.observed(c, telemetry).reader(policies...))
	return c, writer, reader
}

func TestARepairTellsTheSameStorySampledOrNot(t *testing.T) {
	for ratio, root := range map[string]string{everything: "send messages 0s..0s", onlyTrouble: "send messages 0s..0s trouble=resent"} {
		simulate(t, lan, func(t *testing.T, w *world) {
			c, writer, reader := w.tracedPair(ratio, lossless()...)
			loseSamples(w, 1)

			write(t, writer, 0, 1, 0)
			expect(t, reader, 0, 1)
			pass(time.Second)

			story := c.story(c.one(t, "send messages"), "trouble", "answered", "missing")
			slices.Sort(story[:2]) // both are instants
			equal(t, ratio, story, []string{
				"rtps.transmit 0s..0s",
				root,
				"rtps.heartbeat 0s..2ms answered=false",
				"rtps.acknowledge 0s..4ms",
				"rtps.heartbeat 2ms..3ms answered=true",
				"rtps.acknack 3ms..3ms missing=1",
				"rtps.retransmit 3ms..3ms trouble=resent",
				"rtps.heartbeat 3ms..4ms answered=true",
				"process messages 3.5ms..3.5ms",
				"rtps.acknack 4ms..4ms missing=0",
			})
			same(t, "transport", c.one(t, "rtps.retransmit").attribute("transport"), "udp")
		})
	}
}

func TestATraceMadeAfterwardsLinksToTheApplicationsSpan(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c := newCollector()
		a := w.observed(c, everything)
		writer, reader := link(t, a.writer(lossless()...), w.node().reader(lossless()...))
		ctx, unsampled := a.tracing.Tracer("test").Start(t.Context(), "work")
		lose(w, 1, func(s sighting[wire.DataFrag]) bool { return s.Message.Seq == 2 && s.Message.First == 3 })

		check(t, writer.Write(ctx, numbered(0, 0)))
		check(t, writer.Write(ctx, numbered(1, 10_000)))
		pass(time.Second)

		root := c.one(t, "send messages")
		same(t, "sample", root.attribute("sequence_number"), "2")
		same(t, "has a parent", root.Parent().IsValid(), false)
		same(t, "link", root.Links()[0].SpanContext.SpanID(), unsampled.SpanContext().SpanID())
		samples := taken(t, reader)
		same(t, "the untroubled sample is traced", trace.SpanContextFromContext(samples[0].Context()).IsValid(), false)
		same(t, "the trace that came with the one fragment", trace.SpanContextFromContext(samples[1].Context()).TraceID(), root.SpanContext().TraceID())
	})
}

func TestAnAckNackForSeveralSamplesIsOneSpanLinkedToEach(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c, writer, reader := w.tracedPair(onlyTrouble, lossless()...)
		loseSamples(w, 1, 2, 3)

		write(t, writer, 0, 4, 0)
		expect(t, reader, 0, 4)

		sends, request := c.named("send messages"), c.named("rtps.acknack")[0]
		count(t, "traces", sends, 3)
		count(t, "ACKNACKs", slices.DeleteFunc(c.named("rtps.acknack"), func(s span) bool { return s.attribute("missing") == "0" }), 1)
		same(t, "its parent", request.Parent().SpanID(), sends[0].SpanContext().SpanID())
		for i, repair := range c.named("rtps.retransmit") {
			same(t, "linked to the sample", request.linksTo(sends[i]), i > 0)
			same(t, "linked from the repair", repair.linksTo(request), i > 0)
		}
	})
}

func TestAReaderTracesItsHalfWhenNoContextComes(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c := newCollector()
		writer, reader := link(t, w.node().writer(lossless()...), w.observed(c, everything).reader(lossless()...))
		loseSamples(w, 2, 3)

		write(t, writer, 0, 3, 0)
		expect(t, reader, 0, 3)

		roots := c.named("receive messages")
		count(t, "traces", roots, 2)
		equal(t, "the first", c.story(roots[0], "trouble", "missing"), []string{
			"rtps.heartbeat 0s..0s", "rtps.acknack 0s..0s missing=2", "receive messages 0s..1ms trouble=resent", "process messages 1ms..1ms",
		})
		same(t, "the second links to the request", roots[1].linksTo(c.one(t, "rtps.acknack")), true)
	})
}

func TestAThrottledWriteIsTraced(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c := newCollector()
		a := w.observed(c, onlyTrouble, dds.WithConfig("<Internal><Watermarks><WhcHigh>10kB</><WhcLow>1kB</></></>"))
		writer, reader := link(t, a.writer(lossless(qos.MaxBlockingTime(50*ms))...), w.node().reader(lossless(qos.MaxSamples(1))...))

		var err error
		for err == nil {
			err = writer.Write(t.Context(), numbered(0, 1000))
		}

		throttles, sends := c.named("rtps.throttle"), c.named("send messages")
		equal(t, "the last write", c.story(sends[len(sends)-1], "trouble", "watermark.low", "watermark.high"), []string{
			"send messages 0s..50ms trouble=throttled failed", "rtps.throttle 0s..50ms trouble=throttled watermark.low=1024 watermark.high=10240 failed",
		})
		same(t, "the lagging reader", throttles[0].attribute("reader"), reader.GUID().String())
		same(t, "writes throttled", a.value("throttled.writes"), float64(len(throttles)))
		if waited := a.value("throttled.time"); waited < 0.05 || waited > 0.06 {
			t.Errorf("throttled for %v s", waited)
		}
		if backlog, high := a.value("history.unacknowledged"), a.value("history.watermark.high"); high != 10240 || backlog < 1024 {
			t.Errorf("%v bytes are unacknowledged, against %v", backlog, high)
		}
	})
}

func TestALostSampleIsTraced(t *testing.T) {
	for reason, policies := range map[string][]qos.Policy{"best_effort": {qos.BestEffort()}, "unavailable": {qos.Reliable(), qos.KeepLast(1)}} {
		simulate(t, lan, func(t *testing.T, w *world) {
			c, writer, _ := w.tracedPair(onlyTrouble, policies...)
			write(t, writer, 0, 1, 0)
			pass(time.Second)
			loseSamples(w, 2)

			write(t, writer, 1, 3, 0)
			pass(time.Second)

			lost := c.one(t, "rtps.lost")
			got := []string{lost.attribute("trouble"), lost.attribute("reason"), lost.attribute("range.first"), lost.attribute("range.last")}
			equal(t, "trouble, reason and range", got, []string{"lost", reason, "2", "2"})
		})
	}
}

func TestAGapIsTracedSampledOrNot(t *testing.T) {
	for _, ratio := range []string{everything, onlyTrouble} {
		simulate(t, lan, func(t *testing.T, w *world) {
			c, writer, _ := w.tracedPair(ratio, qos.Reliable(), qos.KeepLast(1))
			loseSamples(w, 2)

			for _, key := range []uint32{0, 1, 1} { // the third supersedes the second
				check(t, writer.Write(t.Context(), message{Key: key}))
			}
			pass(time.Second)

			gap := c.one(t, "rtps.gap")
			equal(t, "reason and range", []string{gap.attribute("reason"), gap.attribute("range.first"), gap.attribute("range.last")}, []string{"superseded", "2", "2"})
			same(t, "trouble", gap.attribute("trouble"), "lost")
			if ratio == everything {
				same(t, "its parent", gap.Parent().SpanID(), c.named("send messages")[1].SpanContext().SpanID())
			}
		})
	}
}

func TestWhatAReadersPoliciesDiscardIsCountedAndTraced(t *testing.T) {
	for reason, open := range map[string]func(observed) *reader{
		"overwritten": func(o observed) *reader { return o.reader(qos.KeepLast(1)) },
		"time_filter": func(o observed) *reader {
			return o.reader(qos.BestEffort(), qos.KeepAll(), qos.TimeBasedFilter(time.Hour))
		},
		"over_a_limit": func(o observed) *reader {
			return o.reader(qos.BestEffort(), qos.KeepAll(), qos.MaxSamples(1))
		},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			c := newCollector()
			b := w.observed(c, everything)
			writer, _ := link(t, w.observed(c, everything).writer(lossless()...), open(b))

			write(t, writer, 0, 2, 0)
			pass(time.Second)

			same(t, reason, b.value("drops", "messages", reason), 1)
			drop := c.one(t, "rtps.drop")
			same(t, "the span's reason", drop.attribute("reason"), reason)
			same(t, "it is in the sample's trace", drop.Parent().IsValid(), true)
		})
	}
}

func TestTheLimitOnTroubleSaysWhatItLeftOut(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c := newCollector()
		a := w.observed(c, onlyTrouble+"<TroubleRate>2</TroubleRate>")
		writer, reader := link(t, a.writer(lossless()...), w.node().reader(lossless()...))
		loseSamples(w, 1, 2, 3, 4, 5, 6)

		write(t, writer, 0, 5, 0)
		pass(time.Second)
		write(t, writer, 5, 6, 0)
		expect(t, reader, 0, 6)

		sends := c.named("send messages")
		count(t, "traces", sends, 3)
		same(t, "left out before the last", sends[2].attribute("left_out"), "3")
		same(t, "the metric", a.value("telemetry.left_out", "resent"), 3)
	})
}

func TestAMatchLastsAsLongAsItsJudgeAndItsLogLineNamesIt(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c, log := newCollector(), new(strings.Builder)
		slow := hooked{Match: func(context.Context, policy.Endpoint, policy.Endpoint) (string, error) {
			time.Sleep(30 * ms)
			return "not today", nil
		}}
		a := w.observed(c, onlyTrouble, dds.WithConfig(`<Plugins><QosPolicy Name="slow"/></>`),
			dds.WithPlugins(dds.Plugins{Policies: map[string]policy.Policy{"slow": slow}}), dds.WithLogger(slog.New(slog.NewTextHandler(log, nil))))
		a.writer()
		w.node().reader()
		pass(time.Second)

		match := c.one(t, "discovery.match")
		same(t, "its length", match.EndTime().Sub(match.StartTime()), 30*ms)
		same(t, "its status", match.Status().Description, "QosPolicy slow: not today")
		same(t, "refusals", a.value("matches.refused", "messages", "QosPolicy slow"), 1)
		same(t, "plugins up", a.value("plugin.up", "slow", "qos"), 1)
		if want := "trace_id=" + match.SpanContext().TraceID().String() + " span_id=" + match.SpanContext().SpanID().String(); !strings.Contains(log.String(), want) {
			t.Errorf("no %s in the log:\n%s", want, log)
		}
	})
}
