package ring

import (
	"fmt"
	"io"
)

// A Reader is the end of a ring that takes records. Only Stop may be called
// concurrently.
type Reader struct {
	ring
	sleeper
	position uint32
	// limit is the writer's position, as last checked.
	limit uint32
	// last says that the reader has been stopped, and that limit is final.
	last bool
}

// NewReader reads the ring in memory, which starts as zeros, is aligned to 4
// bytes and has a length that [Size] gave.
func NewReader(memory []byte) (*Reader, error) {
	r, err := view(memory)
	if err != nil {
		return nil, err
	}
	return &Reader{ring: r, sleeper: sleeper{futex: &r.readerAsleep}}, nil
}

// Ready reports whether Wait would return at once.
func (r *Reader) Ready() bool { return r.written.Load() != r.position || r.stopped.Load() }

// Wait sleeps until Next has something. After Stop it reports what had been
// written by then, and then [io.EOF].
func (r *Reader) Wait() error {
	for !r.last {
		r.last = r.stopped.Load()
		written := r.written.Load()
		if written-r.position > r.capacity() || written%lengthSize != 0 {
			return fmt.Errorf("%w: the writer claims position %d, with the reader at %d and a capacity of %d",
				ErrCorrupt, written, r.position, r.capacity())
		}
		if r.limit = written; written != r.position {
			return nil
		}
		r.sleep(&r.written, written, forever)
	}
	if r.position == r.limit {
		return io.EOF
	}
	return nil
}

// Next returns a record, or nil when there are no more of those that Wait saw.
// It is valid until Release, but a faulty writer can change it at any time, so
// a reader that cares copies it before looking.
func (r *Reader) Next() ([]byte, error) {
	for r.position != r.limit {
		position, left, toEnd := r.position, r.limit-r.position, r.toEnd(r.position)
		switch length := r.length(position).Load(); {
		case length == wrap && toEnd < left:
			r.position += toEnd
		case length > uint32(r.MaxRecord()) || footprint(length) > min(left, toEnd):
			return nil, fmt.Errorf("%w: the record at position %d claims %d bytes, with %d written and %d to the end",
				ErrCorrupt, position, length, left, toEnd)
		default:
			r.position += footprint(length)
			return r.body(position, length), nil
		}
	}
	return nil, nil
}

// Release gives the room of the records so far back to the writer.
func (r *Reader) Release() {
	r.read.Store(r.position)
	wake(&r.writerAsleep)
}
