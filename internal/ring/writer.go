package ring

import (
	"fmt"
	"net"
	"time"
)

// A Writer is the end of a ring that adds records. Only Stop may be called
// concurrently.
type Writer struct {
	ring
	sleeper
	position uint32
	// freed is the reader's position, as last checked.
	freed uint32
	// stalled says that a wait was in vain, and that freed has not moved since.
	stalled bool
}

// NewWriter is the counterpart of [NewReader].
func NewWriter(memory []byte) (*Writer, error) {
	r, err := view(memory)
	if err != nil {
		return nil, err
	}
	return &Writer{ring: r, sleeper: sleeper{futex: &r.writerAsleep}}, nil
}

// Reserve returns a record to fill and then to Commit. It waits for room until
// the deadline, and once that has been in vain, not again until the reader has
// moved. After Stop it fails with [net.ErrClosed], and leaves the memory alone.
func (w *Writer) Reserve(size int, deadline time.Time) ([]byte, error) {
	if size < 0 || size > w.MaxRecord() {
		return nil, fmt.Errorf("a record of %d bytes exceeds the limit of %d", size, w.MaxRecord())
	}
	length := uint32(size)
	var skipped uint32
	if toEnd := w.toEnd(w.position); footprint(length) > toEnd {
		skipped = toEnd
	}
	if err := w.awaitRoom(skipped+footprint(length), deadline); err != nil {
		return nil, err
	}
	if skipped > 0 {
		w.length(w.position).Store(wrap)
	}
	start := w.position + skipped
	w.length(start).Store(length)
	w.position = start + footprint(length)
	return w.body(start, length), nil
}

func (w *Writer) awaitRoom(need uint32, deadline time.Time) error {
	for !w.stopped.Load() {
		read := w.read.Load()
		if read-w.freed > w.position-w.freed {
			return fmt.Errorf("%w: the reader claims position %d, outside %d to %d", ErrCorrupt, read, w.freed, w.position)
		}
		if read != w.freed {
			w.freed, w.stalled = read, false
		}
		if w.capacity()-(w.position-read) >= need {
			return nil
		}
		left := time.Until(deadline)
		if w.stalled = w.stalled || left <= 0; w.stalled {
			return ErrFull
		}
		w.sleep(&w.read, read, left)
	}
	return net.ErrClosed
}

// Commit shows the reserved record to the reader.
func (w *Writer) Commit() {
	w.written.Store(w.position)
	wake(&w.readerAsleep)
}
