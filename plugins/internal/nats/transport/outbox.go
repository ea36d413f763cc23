package transport

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/gyredds/gyre/transports"
)

const (
	maxMessage        = 128 << 10 // a larger one would only delay the other peers
	maxQueuedBytes    = 8 << 20
	maxQueuedMessages = 8192
)

// An outbox gathers datagrams into messages while the connection is busy.
type outbox struct {
	from        address
	messageSize int
	filled      chan struct{}

	mu      sync.Mutex
	queue   []envelope
	newest  map[address]int // in queue
	payload int
}

type envelope struct {
	to      address
	message []byte
}

func newOutbox(from address, maxPayload int64) *outbox {
	return &outbox{
		from: from, messageSize: int(min(maxPayload, maxMessage)),
		filled: make(chan struct{}, 1), newest: map[address]int{},
	}
}

func (o *outbox) maxDatagram() int { return min(o.messageSize-headerSize-lengthSize, maxDatagram) }

// put drops what does not fit in the queue, as a network would.
func (o *outbox) put(batch []transports.Datagram) (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, d := range batch {
		switch to := address(d.Peer.Address); {
		case d.Peer != to.locator():
			err = cmp.Or(err, fmt.Errorf("send to %s: not a NATS locator", d.Peer))
		case len(d.Data) == 0 || len(d.Data) > o.maxDatagram():
			err = cmp.Or(err, fmt.Errorf("send to %s: %d bytes, outside 1 to %d", d.Peer, len(d.Data), o.maxDatagram()))
		default:
			o.add(to, d.Data)
		}
	}
	select {
	case o.filled <- struct{}{}:
	default:
	}
	return err
}

func (o *outbox) add(to address, datagram []byte) {
	size := lengthSize + len(datagram)
	if o.payload+size > maxQueuedBytes {
		return
	}
	i, ok := o.newest[to]
	if !ok || len(o.queue[i].message)+size > o.messageSize {
		if i = len(o.queue); i == maxQueuedMessages {
			return
		}
		o.newest[to] = i
		o.queue = append(o.queue, envelope{to, appendHeader(make([]byte, 0, headerSize+size), o.from)})
	}
	o.queue[i].message = appendDatagram(o.queue[i].message, datagram)
	o.payload += size
}

func (o *outbox) take() []envelope {
	o.mu.Lock()
	defer o.mu.Unlock()
	taken := o.queue
	o.queue, o.payload = nil, 0
	clear(o.newest)
	return taken
}
