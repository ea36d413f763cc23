package telemetry

import (
	"context"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
)

// ConfigLoaded records the reading of the configuration, which is over before
// there is a Telemetry to tell. It has failed if err is not nil.
func (t *Telemetry) ConfigLoaded(start, end time.Time, err error) {
	if t.tracer != nil {
		t.record(finished{kind: configSpan, start: start, end: end, failure: err})
	}
}

// StartPlugin starts the span of a plugin's launch, which the plugin's own spans
// join through the context. The launch has failed if end is given an error.
func (t *Telemetry) StartPlugin(ctx context.Context, plugin event.Plugin) (_ context.Context, end func(error)) {
	if t.tracer == nil {
		return ctx, func(error) {}
	}
	span := t.start(ctx, pluginStartSpan, "", aboutPlugin(plugin))
	return trace.ContextWithSpan(ctx, span), func(err error) {
		markFailure(span, err)
		span.End()
	}
}

// Export passes on a span that a plugin has recorded. An application's provider
// takes no finished span, so there it is recorded again, with a new id.
func (t *Telemetry) Export(span sdktrace.ReadOnlySpan) {
	for _, q := range t.queues {
		q.OnEnd(span)
	}
	if len(t.queues) > 0 {
		return
	}
	_, again := t.tracer.Start(trace.ContextWithSpanContext(context.Background(), span.Parent().WithTraceFlags(trace.FlagsSampled)), span.Name(),
		trace.WithTimestamp(span.StartTime()), trace.WithSpanKind(span.SpanKind()), trace.WithAttributes(system()), trace.WithAttributes(span.Attributes()...))
	again.SetStatus(span.Status().Code, span.Status().Description)
	again.End(trace.WithTimestamp(span.EndTime()))
}
