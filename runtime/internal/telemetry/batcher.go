package telemetry

import (
	"slices"
	"sync"
	"time"
)

const (
	// Room for five thousand reliable samples, all traced, even if the consumer
	// gets no turn meanwhile.
	queueSize  = 1 << 15
	batchSize  = 512
	batchDelay = 100 * time.Millisecond
)

// A batcher takes items without waiting, and has them consumed in order, a batch at
// a time. It has no goroutine while it is empty.
type batcher[T any] struct {
	consume func([]T)
	dropped losses

	consuming sync.Mutex

	mu      sync.Mutex
	waiting []T
	held    int         // those, and the ones being consumed
	timer   *time.Timer // nil while no flush is due or under way
	closed  bool
}

func (b *batcher[T]) put(item T) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed || b.held == queueSize {
		b.dropped.count.Add(1)
		return
	}
	b.waiting = append(b.waiting, item)
	b.held++
	if b.timer == nil {
		b.timer = time.AfterFunc(batchDelay, b.flush)
	} else if len(b.waiting) == batchSize && b.timer.Stop() {
		b.timer.Reset(0)
	}
}

// flush goes on for as long as whole batches wait.
func (b *batcher[T]) flush() {
	b.consuming.Lock()
	defer b.consuming.Unlock()
	b.mu.Lock()
	defer b.mu.Unlock()
	for more := true; more; more = len(b.waiting) >= batchSize {
		items := b.waiting
		b.waiting = nil
		for batch := range slices.Chunk(items, batchSize) {
			b.mu.Unlock()
			b.consume(batch)
			clear(batch)
			b.mu.Lock()
			b.held -= len(batch)
		}
	}
	if b.timer = nil; len(b.waiting) > 0 {
		b.timer = time.AfterFunc(batchDelay, b.flush)
	}
}

func (b *batcher[T]) close() {
	b.mu.Lock()
	b.closed = true
	b.mu.Unlock()
	b.flush()
}
