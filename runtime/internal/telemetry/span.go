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

// A finished span is one whose end is known when it is recorded, as most are.
type finished struct {
	name       string
	parent     trace.SpanContext // if it is not valid, the span starts a trace
	link       trace.SpanContext
	kind       trace.SpanKind
	start, end time.Time
	failure    error
}

func (t *Telemetry) record(f finished, attributes ...attribute.KeyValue) trace.SpanContext {
	if f.start.IsZero() || f.start.After(f.end) {
		f.start = f.end
	}
	_, span := t.tracer.Start(trace.ContextWithSpanContext(context.Background(), f.parent), f.name,
		trace.WithSpanKind(f.kind), trace.WithTimestamp(f.start), trace.WithAttributes(attributes...))
	if f.link.IsValid() {
		span.AddLink(trace.Link{SpanContext: f.link})
	}
	markFailure(span, f.failure)
	span.End(trace.WithTimestamp(f.end))
	return span.SpanContext()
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
