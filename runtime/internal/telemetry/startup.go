package telemetry

import (
	"context"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// ConfigLoaded records the reading of the configuration, which is over before
// there is a Telemetry to tell.
func (t *Telemetry) ConfigLoaded(start, end time.Time) {
	if t != nil {
		t.record(finished{name: "config.load", start: start, end: end})
	}
}

// StartPlugin starts the span of a plugin's launch, which the plugin's own spans
// join through the context. The launch has failed if end is given an error.
func (t *Telemetry) StartPlugin(ctx context.Context, name string) (_ context.Context, end func(error)) {
	if t == nil {
		return ctx, func(error) {}
	}
	ctx, span := t.tracer.Start(ctx, "plugin.start", trace.WithAttributes(pluginKey.String(clean(name))))
	return ctx, func(err error) {
		markFailure(span, err)
		span.End()
	}
}

// Export passes on a span that a plugin has recorded.
func (t *Telemetry) Export(span sdktrace.ReadOnlySpan) {
	for _, q := range t.queues {
		q.OnEnd(span)
	}
}
