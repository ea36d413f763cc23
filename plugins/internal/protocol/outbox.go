package protocol

import (
	"errors"
	"net"
	"sync"
	"time"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// ErrStalled means that datagrams were dropped because the other end does not read.
var ErrStalled = errors.New("it is not taking datagrams")

// An Outbox stands between callers that must not hang and a stream that may.
// It holds one batch, which gathers datagrams while the one before is sent.
type Outbox struct {
	patience time.Duration

	mu      sync.Mutex
	filled  sync.Cond // pending has datagrams, or the outbox is closed
	pending *pluginv1.Batch
	// emptied is closed when pending is taken. It is nil unless someone waits.
	emptied chan struct{}
	stalled bool // a wait for pending to be taken has timed out
	closed  bool
}

// NewOutbox returns an outbox whose Put waits at most patience for room.
func NewOutbox(patience time.Duration) *Outbox {
	o := &Outbox{patience: patience, pending: new(pluginv1.Batch)}
	o.filled.L = &o.mu
	return o
}

// Put copies datagrams in. Once it has waited in vain, it drops what does not
// fit without waiting, until the stream moves again.
func (o *Outbox) Put(datagrams []transports.Datagram) (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	defer o.filled.Signal()
	for i := range datagrams {
		size := len(datagrams[i].Data)
		if size > maxBatchBytes {
			if err == nil {
				err = errOversize(size)
			}
			continue
		}
		for !o.closed && !hasRoom(o.pending, size) {
			if o.stalled {
				return ErrStalled
			}
			o.awaitRoom()
		}
		if o.closed {
			return net.ErrClosed
		}
		appendDatagram(o.pending, &datagrams[i])
	}
	return err
}

func (o *Outbox) awaitRoom() {
	if o.emptied == nil {
		o.emptied = make(chan struct{})
	}
	emptied := o.emptied
	o.filled.Signal()
	o.mu.Unlock()
	select {
	case <-emptied:
	case <-time.After(o.patience):
	}
	o.mu.Lock()
	if o.emptied == emptied {
		o.stalled = true
	}
}

func (o *Outbox) releaseWaiters() {
	if o.emptied != nil {
		close(o.emptied)
	}
	o.emptied, o.stalled = nil, false
}

// Drain passes batches to send, which must not keep them, until send fails or
// the outbox is closed and empty.
func (o *Outbox) Drain(send func(*pluginv1.Batch) error) error {
	for batch := new(pluginv1.Batch); ; {
		if batch = o.swap(batch); len(batch.Headers) == 0 {
			return nil
		}
		if err := send(batch); err != nil {
			return err
		}
	}
}

func (o *Outbox) swap(spare *pluginv1.Batch) *pluginv1.Batch {
	spare.Headers, spare.Payloads = spare.Headers[:0], spare.Payloads[:0]
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.pending.Headers) == 0 && !o.closed {
		o.filled.Wait()
	}
	full := o.pending
	o.pending = spare
	o.releaseWaiters()
	return full
}

// Close refuses further datagrams. Drain still sends those that are in.
func (o *Outbox) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.releaseWaiters()
	o.filled.Signal()
}
