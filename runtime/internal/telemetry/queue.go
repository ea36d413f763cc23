package telemetry

import (
	"context"
	"sync/atomic"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

const (
	// Room for ten thousand reliable samples, all traced, even if the exporter
	// gets no turn meanwhile.
	queueSize  = 1 << 15
	batchSize  = 512
	batchDelay = 200 * time.Millisecond
)

// A queue is the SDK's batching processor for one output, with its losses made
// visible: left alone, it tells only the global logger and error handler.
type queue struct {
	sdktrace.SpanProcessor
	waiting atomic.Int64
	dropped losses
}

// newQueue calls afterExport where it is safe to log.
func newQueue(exporter sdktrace.SpanExporter, to *outlet, afterExport func()) *queue {
	q := new(queue)
	export := func(spans []sdktrace.ReadOnlySpan) {
		to.export(func(ctx context.Context) error { return exporter.ExportSpans(ctx, spans) })
		q.waiting.Add(-int64(len(spans)))
		if to.failures.count.Load() == 0 { // or else that is why, and it has been said
			q.dropped.report(to.logger, "telemetry: spans dropped: the output is too slow, so lower the sample ratio")
		}
		afterExport()
	}
	q.SpanProcessor = sdktrace.NewBatchSpanProcessor(quietExporter{exporter, export},
		sdktrace.WithMaxQueueSize(queueSize), sdktrace.WithMaxExportBatchSize(batchSize), sdktrace.WithBatchTimeout(batchDelay))
	return q
}

func (q *queue) OnEnd(span sdktrace.ReadOnlySpan) {
	if q.waiting.Add(1) > queueSize {
		q.waiting.Add(-1)
		q.dropped.count.Add(1)
		return
	}
	q.SpanProcessor.OnEnd(span)
}

// A quietExporter exports through a function that deals with its own errors.
type quietExporter struct {
	sdktrace.SpanExporter
	export func([]sdktrace.ReadOnlySpan)
}

func (e quietExporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	e.export(spans)
	return nil
}
