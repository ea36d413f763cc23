package telemetry

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"
	"go.opentelemetry.io/otel/trace"
)

// instant is the length of what takes no time. Jaeger warns of a span that has none.
const instant = time.Nanosecond

// A finished span is one whose end is known when it is recorded, as most are.
type finished struct {
	kind       spanKind
	topic      string            // if it is about one
	parent     trace.SpanContext // if it is not valid, the span starts a trace
	links      []trace.SpanContext
	start, end time.Time
	failure    error
}

// record returns the zero context if an application's sampler has dropped the span.
func (t *Telemetry) record(f finished, attributes ...attribute.KeyValue) trace.SpanContext {
	if f.start.IsZero() || f.start.After(f.end) {
		f.start = f.end
	}
	if !f.end.After(f.start) {
		f.end = f.start.Add(instant)
	}
	var links []trace.Link
	for _, link := range f.links {
		if link.IsValid() {
			links = append(links, trace.Link{SpanContext: link})
		}
	}
	span := t.start(trace.ContextWithSpanContext(context.Background(), f.parent), f.kind, f.topic, attributes,
		trace.WithTimestamp(f.start), trace.WithLinks(links...))
	markFailure(span, f.failure)
	span.End(trace.WithTimestamp(f.end))
	return sampled(span)
}

func (t *Telemetry) start(ctx context.Context, kind spanKind, topic string, attributes []attribute.KeyValue, options ...trace.SpanStartOption) trace.Span {
	declared := &t.spans[kind]
	name := declared.name
	attributes = append(attributes, system())
	if topic = clean(topic); topic != "" {
		attributes = append(attributes, topicKey.String(topic))
	}
	if declared.operation.Valid() {
		attributes = append(attributes, declared.operation, semconv.MessagingOperationName(name))
		name += " " + topic
	}
	_, span := t.tracer.Start(ctx, name, append(options, trace.WithSpanKind(declared.kind), trace.WithAttributes(attributes...))...)
	return span
}

func sampled(span trace.Span) trace.SpanContext {
	if sc := span.SpanContext(); sc.IsSampled() {
		return sc
	}
	return trace.SpanContext{}
}

func markFailure(span trace.Span, err error) {
	if err != nil {
		span.SetStatus(codes.Error, clean(err.Error()))
		span.SetAttributes(errorType(err))
	}
}

// A protocolError is a failure that events report, which have no error to give.
type protocolError struct{ class, message string }

func (f protocolError) Error() string { return f.message }

// errorType classifies err with one of a few values, as the conventions ask.
func errorType(err error) attribute.KeyValue {
	switch failure, ok := errors.AsType[protocolError](err); {
	case ok:
		return semconv.ErrorTypeKey.String(failure.class)
	case errors.Is(err, context.DeadlineExceeded):
		return semconv.ErrorTypeKey.String("timeout")
	case errors.Is(err, context.Canceled):
		return semconv.ErrorTypeKey.String("canceled")
	default:
		return semconv.ErrorTypeOther
	}
}
