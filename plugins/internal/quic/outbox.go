package quic

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"sync/atomic"
)

const (
	maxQueued     = 8 << 20   // bytes, for a connection
	maxQueuedAll  = 64 << 20  // for all of them
	assuredQueued = 128 << 10 // for a connection, even if stuck peers have taken the rest
)

var errQueueFull = errors.New("a peer does not keep up, and its queue is full")

// buffers are shared, so that an idle connection holds none.
var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// An outbox holds the frames that wait for a stream. Those that gather during one
// write leave together in the next.
type outbox struct {
	total *atomic.Int64 // the bytes in all outboxes
	ready chan struct{}

	mu      sync.Mutex
	waiting *bytes.Buffer // nil if nothing waits
	queued  int           // what waits, and what is being written
}

func newOutbox(total *atomic.Int64) *outbox {
	return &outbox{total: total, ready: make(chan struct{}, 1)}
}

func (o *outbox) put(datagram []byte) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	size := lengthBytes + len(datagram)
	if own := o.queued + size; own > maxQueued || own > assuredQueued && o.total.Load()+int64(size) > maxQueuedAll {
		return errQueueFull
	}
	if o.waiting == nil {
		o.waiting = buffers.Get().(*bytes.Buffer)
		select {
		case o.ready <- struct{}{}:
		default:
		}
	}
	writeFrame(o.waiting, datagram)
	o.queued += size
	o.total.Add(int64(size))
	return nil
}

// flush writes what waits, and forgets it even if that fails.
func (o *outbox) flush(w io.Writer) error {
	o.mu.Lock()
	frames := o.waiting
	o.waiting = nil
	o.mu.Unlock()
	if frames == nil {
		return nil
	}

	size := frames.Len()
	_, err := w.Write(frames.Bytes())
	if err == nil && frames.Cap() <= 4*max(size, assuredQueued) { // a rare burst must not pin its memory
		frames.Reset()
		buffers.Put(frames)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.queued -= size
	o.total.Add(-int64(size))
	return err
}
