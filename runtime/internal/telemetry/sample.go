package telemetry

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"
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
func (t *Telemetry) StartSend(ctx context.Context, topic string, writer rtps.GUID) (send Send, sampled bool) {
	if t == nil || !t.samples(ctx) {
		return Send{}, false
	}
	_, span := t.tracer.Start(ctx, "send "+clean(topic),
		trace.WithSpanKind(trace.SpanKindProducer),
		trace.WithAttributes(topicAttributes(topic,
			semconv.MessagingOperationName("send"), semconv.MessagingOperationTypeSend, writerKey.String(writer.String()))...))
	return Send{span, writer}, true
}

func (t *Telemetry) samples(ctx context.Context) bool {
	if parent := trace.SpanContextFromContext(ctx); parent.IsValid() {
		return parent.IsSampled()
	}
	return rand.Float64() < math.Float64frombits(t.ratio.Load())
}

// Trace returns the context that travels with the sample.
func (s Send) Trace() event.Trace {
	if s.span == nil {
		return event.Trace{}
	}
	sc := s.span.SpanContext()
	return event.Trace{TraceID: sc.TraceID(), SpanID: sc.SpanID()}
}

// End ends the span. If the write failed before it was given a sequence number,
// seq is 0.
func (s Send) End(seq rtps.SequenceNumber, size int, err error) {
	if s.span == nil {
		return
	}
	s.span.SetAttributes(semconv.MessagingMessageBodySize(size))
	if seq > 0 {
		s.span.SetAttributes(sequenceKey.Int64(int64(seq)), messageID(s.writer, seq))
	}
	markFailure(s.span, err)
	s.span.End()
}

// Process records the time from a traced sample's arrival until now, when the
// application is given it, and returns a context that continues the trace.
//
// Over the rate limit the context has no trace at all. Otherwise a peer could
// still force spans on whatever the application does with the sample.
func (t *Telemetry) Process(s event.Sample, reader rtps.GUID, arrived time.Time) context.Context {
	parent := sendContext(s.Trace).WithRemote(true)
	if t == nil || !parent.IsValid() {
		return RemoteContext(s.Trace)
	}
	now := time.Now()
	if !t.sampleLimit.allow(now) {
		return context.Background()
	}
	span := t.record(
		finished{name: "process " + clean(s.Topic), parent: parent, kind: trace.SpanKindConsumer, start: arrived, end: now},
		append(sampleAttributes(s, reader),
			semconv.MessagingOperationName("process"), semconv.MessagingOperationTypeProcess, messageID(s.Writer, s.Seq))...)
	return trace.ContextWithSpanContext(context.Background(), span)
}

// RemoteContext returns a context that continues a sample's trace from its send
// span, for a reader that records none of its own.
func RemoteContext(sample event.Trace) context.Context {
	if parent := sendContext(sample); parent.IsValid() {
		return trace.ContextWithRemoteSpanContext(context.Background(), parent)
	}
	return context.Background()
}

// Continue returns ctx with the send span of a traced sample.
func Continue(ctx context.Context, sample event.Trace) context.Context {
	return trace.ContextWithSpanContext(ctx, sendContext(sample))
}

func sendContext(sample event.Trace) trace.SpanContext {
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: sample.TraceID, SpanID: sample.SpanID, TraceFlags: trace.FlagsSampled,
	})
}
