// Package outbox packs submessages into datagrams, and datagrams into batches.
// It is where the output of the protocol cores goes.
package outbox

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// order is the byte order of everything that Gyre sends.
const order = wire.LittleEndian

const (
	// A batch is sent once it has this much, so that the receiver can work on
	// it while the next is packed, and so that it stays in the cache.
	batchBytes     = 128 << 10
	batchDatagrams = 1024

	largestDatagram = 64 << 10
)

// A Sender is the way out that a runtime's outboxes share.
type Sender struct {
	// Version is set before anything is sent.
	Version wire.Version

	send    func([]transports.Datagram)
	limit   atomic.Int32
	batches sync.Pool
}

// NewSender returns a sender that gives batches to send, which may change the
// slice but must not keep it.
func NewSender(send func([]transports.Datagram), limit int) *Sender {
	s := &Sender{Version: wire.Version25, send: send}
	s.batches.New = func() any { return &batch{bytes: make([]byte, 0, batchBytes+largestDatagram)} }
	s.SetLimit(limit)
	return s
}

// SetLimit sets the size to which datagrams are filled.
func (s *Sender) SetLimit(bytes int) { s.limit.Store(int32(bytes)) }

// A batch keeps its datagrams back to back, which is how segmentation offload
// wants them.
type batch struct {
	bytes     []byte
	datagrams []transports.Datagram
}

// An Outbox collects what one participant sends, until Flush. It holds a buffer
// only in between, and is not safe for concurrent use.
type Outbox struct {
	// TrafficClass marks the datagrams.
	TrafficClass uint8

	sender *Sender
	source rtps.Prefix
	batch  *batch

	to    []rtps.Locator
	limit int
	run   int // index of the first datagram for these locators

	// The open datagram, and the state that its receiver will be in.
	open        bool
	start       int
	destination rtps.Prefix
	timestamp   wire.Time
}

// New returns an outbox for messages from the given participant.
func (s *Sender) New(source rtps.Prefix) *Outbox { return &Outbox{sender: s, source: source} }

// Limit returns the size to which datagrams are filled.
func (o *Outbox) Limit() int { return int(o.sender.limit.Load()) }

// To sends what follows to each of the locators.
func (o *Outbox) To(locators ...rtps.Locator) { o.ToLimited(o.Limit(), locators...) }

// ToLimited is like To, and fills datagrams no further than limit. A submessage
// that alone is larger still goes.
func (o *Outbox) ToLimited(limit int, locators ...rtps.Locator) {
	o.limit = min(limit, o.Limit())
	if !slices.Equal(o.to, locators) {
		o.endRun()
		o.to = append(o.to[:0], locators...)
	}
}

// A Control is a submessage that carries no sample.
type Control interface {
	Size() int
	Append([]byte, wire.Order) []byte
}

// Put adds a submessage for one participant, or with the zero prefix for all.
// It is generic so that the submessage stays on the stack.
func Put[M Control](o *Outbox, destination rtps.Prefix, m M) {
	o.makeRoom(destination, wire.NoTime, m.Size())
	o.batch.bytes = m.Append(o.batch.bytes, order)
}

// PutData is like [Put], for a whole sample.
func (o *Outbox) PutData(destination rtps.Prefix, timestamp wire.Time, m *wire.Data) {
	o.makeRoom(destination, timestamp, m.Size())
	o.batch.bytes = m.Append(o.batch.bytes, order)
}

// PutFragment is like [Put], for a part of a sample.
func (o *Outbox) PutFragment(destination rtps.Prefix, timestamp wire.Time, m *wire.DataFrag) {
	o.makeRoom(destination, timestamp, m.Size())
	o.batch.bytes = m.Append(o.batch.bytes, order)
}

// makeRoom opens a datagram that can take size more bytes, and brings the
// destination and the timestamp up to date in it.
func (o *Outbox) makeRoom(destination rtps.Prefix, timestamp wire.Time, size int) {
	if o.open {
		if destination != o.destination {
			size += wire.InfoDestinationSize
		}
		if timestamp != wire.NoTime && timestamp != o.timestamp {
			size += wire.InfoTimestampSize
		}
		if len(o.batch.bytes)-o.start+size > o.limit {
			o.closeDatagram()
		}
	}
	if !o.open {
		o.openDatagram()
	}
	if destination != o.destination {
		o.batch.bytes, o.destination = wire.AppendInfoDestination(o.batch.bytes, order, destination), destination
	}
	if timestamp != wire.NoTime && timestamp != o.timestamp {
		o.batch.bytes, o.timestamp = wire.AppendInfoTimestamp(o.batch.bytes, order, timestamp), timestamp
	}
}

func (o *Outbox) openDatagram() {
	if b := o.batch; b != nil && (len(b.bytes) >= batchBytes || len(b.datagrams) >= batchDatagrams) {
		o.Flush()
	}
	if o.batch == nil {
		o.batch, _ = o.sender.batches.Get().(*batch)
	}
	o.open, o.start, o.destination, o.timestamp = true, len(o.batch.bytes), rtps.Prefix{}, wire.NoTime
	o.batch.bytes = wire.AppendHeader(o.batch.bytes, o.sender.Version, o.source)
}

func (o *Outbox) closeDatagram() {
	if o.open && len(o.to) > 0 {
		o.batch.datagrams = append(o.batch.datagrams, transports.Datagram{Peer: o.to[0], Data: o.batch.bytes[o.start:], TrafficClass: o.TrafficClass})
	}
	o.open = false
}

// endRun repeats the datagrams since To for the other locators. Each locator
// gets them in one run, which a transport can send as a unit.
func (o *Outbox) endRun() {
	o.closeDatagram()
	if o.batch == nil {
		return
	}
	run := o.batch.datagrams[o.run:]
	for i := 1; i < len(o.to); i++ {
		for _, datagram := range run {
			datagram.Peer = o.to[i]
			o.batch.datagrams = append(o.batch.datagrams, datagram)
		}
	}
	o.run = len(o.batch.datagrams)
}

// Flush sends all that has been added.
func (o *Outbox) Flush() {
	b := o.batch
	if b == nil {
		return
	}
	o.endRun()
	if len(b.datagrams) > 0 {
		o.sender.send(b.datagrams)
	}
	b.bytes, b.datagrams = b.bytes[:0], b.datagrams[:0]
	o.batch, o.run = nil, 0
	o.sender.batches.Put(b)
}
