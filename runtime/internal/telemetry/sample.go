package telemetry

import (
	"context"
	"math/rand/v2"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// A Send is the span of one write. The zero Send is that of an untraced write.
type Send struct {
	span   trace.Span
	writer rtps.GUID
}

// StartSend decides whether a write is traced, and if so starts its span. A span
// in ctx is the parent, and its decision stands; without one the ratio decides.
//
// It returns the context that is to travel with the sample, or else that of the
// application's span, which a trace that is made afterwards links to.
func (t *Telemetry) StartSend(ctx context.Context, topic string, writer rtps.GUID) (send Send, trail event.Trace) {
	if t.tracer == nil {
		return Send{}, event.Trace{}
	}
	parent, sampling := trace.SpanContextFromContext(ctx), t.sampling.Load()
	chosen := parent.IsSampled()
	if !parent.IsValid() || sampling.IgnoreParent {
		chosen = sampling.draw()
	}
	if chosen {
		if span := t.start(ctx, sendSpan, topic, about(writer, rtps.GUID{})); span.IsRecording() && span.SpanContext().IsSampled() {
			return Send{span, writer}, traceOf(span.SpanContext())
		}
	}
	return Send{}, traceOf(parent)
}

func (s *Sampling) draw() bool { return rand.Float64() < s.Ratio }

// Sampled reports whether the write is traced.
func (s Send) Sampled() bool { return s.span != nil }

// End ends the span of a traced write. If that failed before it was given a
// sequence number, seq is 0.
func (s Send) End(seq rtps.SequenceNumber, size int, err error) {
	s.span.SetAttributes(sizeKey.Int(size))
	if seq > 0 {
		s.span.SetAttributes(number(sequenceKey, seq), messageID(s.writer, seq))
	}
	markFailure(s.span, err)
	s.span.End()
}

// Process records the time from a traced sample's arrival until now, when the
// application is first given it, and returns a context that continues the trace.
// It does that even if there are no spans here.
//
// Over the rate limit the context has no trace at all. Otherwise a peer could
// still force spans on whatever the application does with the sample.
func (t *Telemetry) Process(s event.Sample, reader rtps.GUID, arrived time.Time, first bool) context.Context {
	now, span := time.Now(), sampleContext(s.Trace).WithRemote(true)
	if !span.IsValid() || !t.limits.samples.allow(now) {
		return context.Background()
	}
	if t.tracer != nil && first {
		span = t.record(finished{kind: processSpan, topic: s.Topic, parent: span, start: arrived, end: now},
			aboutSample(s, reader, messageID(s.Writer, s.Seq))...)
	}
	return trace.ContextWithSpanContext(context.Background(), span)
}

// Continue returns ctx with the root span of a traced sample.
func Continue(ctx context.Context, sample event.Trace) context.Context {
	return trace.ContextWithSpanContext(ctx, sampleContext(sample))
}

func sampleContext(sample event.Trace) trace.SpanContext {
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: sample.TraceID, SpanID: sample.SpanID, TraceFlags: trace.FlagsSampled,
	})
}

func traceOf(span trace.SpanContext) event.Trace {
	return event.Trace{TraceID: span.TraceID(), SpanID: span.SpanID()}
}
