package telemetry

import (
	"context"
	"slices"
	"sync"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

const (
	// Room for five thousand reliable samples, all traced, even if the exporter
	// gets no turn meanwhile.
	queueSize  = 1 << 15
	batchSize  = 512
	batchDelay = 200 * time.Millisecond
)

// A queue batches spans for one output. The SDK's processor wakes a goroutine for
// each span, and one for each tick while idle, and does not say what it drops.
type queue struct {
	exporter    sdktrace.SpanExporter
	to          *outlet
	afterExport func() // is called where it is safe to log
	dropped     losses

	exporting sync.Mutex

	mu      sync.Mutex
	waiting []sdktrace.ReadOnlySpan
	held    int         // those, and the ones being exported
	timer   *time.Timer // nil while no export is due or under way
	closed  bool
}

func (q *queue) OnStart(context.Context, sdktrace.ReadWriteSpan) {}

func (q *queue) OnEnd(span sdktrace.ReadOnlySpan) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed || q.held == queueSize {
		q.dropped.count.Add(1)
		return
	}
	q.waiting = append(q.waiting, span)
	q.held++
	if q.timer == nil {
		q.timer = time.AfterFunc(batchDelay, q.export)
	} else if len(q.waiting) == batchSize && q.timer.Stop() {
		q.timer.Reset(0)
	}
}

// export goes on for as long as whole batches wait.
func (q *queue) export() {
	q.exporting.Lock()
	defer q.exporting.Unlock()
	q.mu.Lock()
	defer q.mu.Unlock()
	for more := true; more; more = len(q.waiting) >= batchSize {
		spans := q.waiting
		q.waiting = nil
		for batch := range slices.Chunk(spans, batchSize) {
			q.mu.Unlock()
			q.send(batch)
			clear(batch)
			q.mu.Lock()
			q.held -= len(batch)
		}
	}
	if q.timer = nil; len(q.waiting) > 0 {
		q.timer = time.AfterFunc(batchDelay, q.export)
	}
}

func (q *queue) send(batch []sdktrace.ReadOnlySpan) {
	q.to.export(func(ctx context.Context) error { return q.exporter.ExportSpans(ctx, batch) })
	if q.to.failures.count.Load() == 0 { // or else that is why, and it has been said
		q.dropped.report(q.to.logger, "telemetry: spans dropped: the output is too slow, so lower the sample ratio")
	}
	q.afterExport()
}

func (q *queue) ForceFlush(context.Context) error {
	q.export()
	return nil
}

func (q *queue) Shutdown(ctx context.Context) error {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.export()
	return q.exporter.Shutdown(ctx)
}
