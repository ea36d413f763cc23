package engine

import (
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

const (
	// minDatagram is the least size to which datagrams are filled, whatever
	// the configuration asks: below it a fragment would be all overhead.
	minDatagram = 256
	maxDatagram = 65504
)

// send is the one way out for every datagram.
func (e *Engine) send(batch []transports.Datagram) {
	self := selfLocator()
	batch = slices.DeleteFunc(batch, func(d transports.Datagram) bool {
		if d.Peer.Kind == self.Kind {
			e.loopback.put(d.Data)
			return true
		}
		return e.loss.drops()
	})
	e.dispatch(batch)
}

// injectedLoss is Internal/Test/XmitLossiness.
type injectedLoss struct {
	perMille int
	mu       sync.Mutex
	random   *rand.Rand
}

func (l *injectedLoss) init(perMille int, seed uint64) {
	l.perMille, l.random = perMille, rand.New(rand.NewPCG(seed, seed))
}

func (l *injectedLoss) drops() bool {
	if l.perMille <= 0 {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.random.IntN(1000) < l.perMille
}

// selfLocator is how the endpoints of one runtime address each other. Its kind
// is LOCATOR_KIND_INVALID, which no transport has, so no peer can advertise it.
func selfLocator() rtps.Locator { return rtps.Locator{Kind: -1} }

// maxLoopbackBytes bounds what waits in the loopback. More is dropped, as a
// socket would drop it.
const maxLoopbackBytes = 16 << 20

// A loopback carries datagrams within the runtime, so that local endpoints run
// the same protocol as any others, without the network. The sender holds its own
// lock, so a goroutine delivers, for as long as there is something to.
type loopback struct {
	deliver func([]transports.Datagram)

	mu                sync.Mutex
	waiting, spare    datagramQueue
	running, closed   bool
	done              sync.WaitGroup
	queued, delivered int // datagrams so far
	progress          signal
}

type datagramQueue struct {
	bytes     []byte
	datagrams []transports.Datagram
}

func (l *loopback) put(data []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	q := &l.waiting
	if l.closed || len(q.bytes) > maxLoopbackBytes {
		return
	}
	q.bytes = append(q.bytes, data...)
	q.datagrams = append(q.datagrams, transports.Datagram{Peer: selfLocator(), Data: q.bytes[len(q.bytes)-len(data):]})
	l.queued++
	if !l.running {
		l.running = true
		l.done.Go(l.run)
	}
}

func (l *loopback) run() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.waiting.datagrams) > 0 {
		q := l.waiting
		l.waiting = l.spare
		l.mu.Unlock()
		l.deliver(q.datagrams)
		clear(q.datagrams)
		l.mu.Lock()
		l.spare = datagramQueue{q.bytes[:0], q.datagrams[:0]}
		l.delivered += len(q.datagrams)
		l.progress.raise()
	}
	l.running = false
}

// drain waits until what has been put so far is delivered.
func (l *loopback) drain() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for queued := l.queued; l.delivered < queued; {
		progress := l.progress.next()
		l.mu.Unlock()
		<-progress
		l.mu.Lock()
	}
}

func (l *loopback) close() {
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	l.done.Wait()
}
