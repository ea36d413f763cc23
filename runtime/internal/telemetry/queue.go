package telemetry

import (
	"context"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

// A queue is the span processor of one output. The SDK's own wakes a goroutine for
// each span, and one for each tick while idle, and does not say what it drops.
type queue struct {
	batcher[sdktrace.ReadOnlySpan]
	exporter sdktrace.SpanExporter
}

// newQueue calls afterExport where it is safe to log.
func newQueue(exporter sdktrace.SpanExporter, to *outlet, afterExport func()) *queue {
	q := &queue{exporter: exporter}
	q.consume = func(spans []sdktrace.ReadOnlySpan) {
		to.export(func(ctx context.Context) error { return exporter.ExportSpans(ctx, spans) })
		if to.failures.count.Load() == 0 { // or else that is why, and it has been said
			q.dropped.report(to.logger, "telemetry: spans dropped: the output is too slow, so lower the sample ratio")
		}
		afterExport()
	}
	return q
}

func (q *queue) OnStart(context.Context, sdktrace.ReadWriteSpan) {}

func (q *queue) OnEnd(span sdktrace.ReadOnlySpan) { q.put(span) }

func (q *queue) ForceFlush(context.Context) error {
	q.flush()
	return nil
}

func (q *queue) Shutdown(ctx context.Context) error {
	q.close()
	return q.exporter.Shutdown(ctx)
}
