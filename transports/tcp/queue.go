package tcp

import (
	"sync"
	"sync/atomic"
)

// A chunk is a run of bytes on their way to a socket.
type chunk struct {
	data    []byte
	written int
	next    *chunk
}

// chunks are shared, so that an idle connection holds none.
var chunks = sync.Pool{New: func() any { return &chunk{data: make([]byte, 0, 2*maxFrame)} }}

func newChunk() *chunk { return chunks.Get().(*chunk) }

func (c *chunk) unwritten() []byte { return c.data[c.written:] }

func (c *chunk) fits(n int) bool { return len(c.data)+n <= cap(c.data) }

func (c *chunk) release() {
	*c = chunk{data: c.data[:0]}
	chunks.Put(c)
}

// A queue is a list of chunks, oldest first.
type queue struct{ head, tail *chunk }

func (q *queue) push(c *chunk) {
	if q.tail == nil {
		q.head = c
	} else {
		q.tail.next = c
	}
	q.tail = c
}

func (q *queue) pop() *chunk {
	c := q.head
	if q.head = c.next; q.head == nil {
		q.tail = nil
	}
	return c
}

// An account counts the bytes that wait to be sent on one connection.
type account struct {
	limits *limits
	own    atomic.Int64
	total  *atomic.Int64 // of all connections
}

// hasRoom reports whether n more bytes may wait. A little always may, so that
// stuck peers cannot take everything.
func (a *account) hasRoom(n int) bool {
	own := a.own.Load() + int64(n)
	return own <= a.limits.assuredBytes ||
		own <= a.limits.queuedBytes && a.total.Load()+int64(n) <= a.limits.totalBytes
}

func (a *account) add(n int) {
	a.own.Add(int64(n))
	a.total.Add(int64(n))
}
