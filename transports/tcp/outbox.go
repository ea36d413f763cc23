package tcp

import (
	"errors"
	"net"
	"os"
	"sync"
	"syscall"
	"time"
)

var errWriteTimeout = errors.New("the peer took nothing for longer than TCP/WriteTimeout")

// An outbox writes to a socket without ever waiting for it. While the socket
// has room, the goroutine that flushes makes the system call. What is left over
// goes to a goroutine that lives until it has caught up.
type outbox struct {
	socket  *net.TCPConn
	timeout time.Duration
	account *account
	fail    func(error) // ends the connection

	raw      syscall.RawConn
	writeRaw func(fd uintptr) bool // writeQueue, bound once so that flushing does not allocate
	drainer  sync.WaitGroup

	mu       sync.Mutex
	queue    queue
	draining bool
	ending   bool // the stream ends when the queue is empty
}

func newOutbox(socket *net.TCPConn, timeout time.Duration, account *account, fail func(error)) *outbox {
	o := &outbox{socket: socket, timeout: timeout, account: account, fail: fail}
	o.raw, _ = socket.SyscallConn() // It fails only for a nil socket.
	o.writeRaw = o.writeQueue
	return o
}

// addMessage queues a message in its frame.
func (o *outbox) addMessage(message []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	c := o.reserve(len(message) + lengthSize)
	c.data = appendFrame(c.data, message)
}

// addBytes queues bytes as they are.
func (o *outbox) addBytes(b []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	c := o.reserve(len(b))
	c.data = append(c.data, b...)
}

func (o *outbox) reserve(n int) *chunk {
	if tail := o.queue.tail; tail == nil || !tail.fits(n) {
		o.flushLocked()
		o.queue.push(newChunk())
	}
	o.account.add(n)
	return o.queue.tail
}

// flush sends what is queued on its way.
func (o *outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.flushLocked()
}

// end flushes, and then tells the peer that nothing follows.
func (o *outbox) end() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.ending = true
	o.flushLocked()
}

func (o *outbox) flushLocked() {
	if o.draining {
		return
	}
	if o.queue.head != nil {
		_ = o.raw.Write(o.writeRaw) // The drainer meets any error again.
	}
	if o.queue.head != nil || o.ending {
		o.draining = true
		o.drainer.Go(o.drain)
	}
}

func (o *outbox) writeQueue(fd uintptr) (done bool) {
	for c := o.queue.head; c != nil; c = o.queue.head {
		n := writeNow(socket(fd), c.unwritten())
		o.account.add(-n)
		if c.written += n; c.written < len(c.data) {
			break
		}
		o.queue.pop().release()
	}
	return true
}

// drain empties the queue: into the socket, or once that has failed, away.
func (o *outbox) drain() {
	for c := o.nextToDrain(); c != nil; c = o.nextToDrain() {
		if err := o.writeAll(c.unwritten()); err != nil {
			// A reset frees the port for the next dial, and no chunk may follow a gap.
			_ = o.socket.SetLinger(0)
			o.fail(err)
			_ = o.socket.Close()
		}
		o.account.add(-len(c.unwritten()))
		c.release()
	}
}

func (o *outbox) nextToDrain() *chunk {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.queue.head != nil {
		return o.queue.pop()
	}
	// If either fails the socket is broken, which its reader reports.
	_ = o.socket.SetWriteDeadline(time.Time{})
	if o.ending {
		_ = o.socket.CloseWrite()
	}
	o.draining, o.ending = false, false
	return nil
}

// writeAll waits in two halves of the timeout. The system wakes a writer only
// when much of its buffer is free, so it takes a new write to see slow progress.
func (o *outbox) writeAll(b []byte) error {
	for stalls := 0; stalls < 2; {
		_ = o.socket.SetWriteDeadline(deadlineIn(o.timeout / 2)) // If it is closed, Write says so.
		n, err := o.socket.Write(b)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		b = b[n:]
		if stalls++; n > 0 {
			stalls = 0
		}
	}
	return errWriteTimeout
}
