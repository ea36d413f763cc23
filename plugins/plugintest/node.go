package plugintest

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"hash/maphash"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const (
	// smallest has room for a header, and for enough chance to be unique.
	smallest = 40
	// scribble overwrites each buffer once Send has returned.
	scribble = 0xee
	sendRule = "it must never wait for a peer, nor for a lock that is held around Receive: drop what cannot be sent at once"
)

// A ledger knows every datagram that the nodes of a trial have made.
type ledger struct {
	source rtps.Prefix
	seed   maphash.Seed
	made   sync.Map // by hash
}

func newLedger() *ledger {
	l := &ledger{seed: maphash.MakeSeed()}
	rand.Read(l.source[:])
	return l
}

// datagram returns a unique RTPS message, which a participant would ignore.
func (l *ledger) datagram(size int) []byte {
	const vendorSpecific = 0xfe // with a length of 0, it takes the rest
	start := append(wire.AppendHeader(nil, wire.Version25, l.source), vendorSpecific, 0, 0, 0)
	data := make([]byte, size)
	rand.Read(data[copy(data, start):])
	l.made.Store(l.hash(data), true)
	return data
}

func (l *ledger) hash(data []byte) uint64 { return maphash.Bytes(l.seed, data) }

// isForeign tells the traffic of another check, or of a program in the same domain.
func (l *ledger) isForeign(data []byte) bool {
	return len(data) >= wire.HeaderSize && bytes.HasPrefix(data, []byte("RTPS")) && rtps.Prefix(data[8:]) != l.source
}

// A node is an instance of a transport, and the runtime that it sees.
type node struct {
	doorway
	*ledger
	transport transports.Transport
	name      string

	link      atomic.Pointer[transports.Link]
	arrived   sync.Map // by hash
	sendError atomic.Pointer[error]
	// reply, if it is set, is sent from within Receive.
	reply atomic.Pointer[transports.Datagram]
}

func (n *node) open(settings network.Settings) error {
	var link transports.Link
	err := n.t.open(n.transport, func(ctx context.Context) (err error) {
		link, err = n.transport.Open(ctx, settings, n)
		return err
	})
	if err == nil {
		n.link.CompareAndSwap(nil, &link) // a change may have overtaken it
		n.checkLink(link)
	}
	return err
}

func (n *node) checkLink(link transports.Link) {
	_, err := protocol.DecodeLink(protocol.EncodeLink(link), 1)
	switch known := n.link.Load(); {
	case err != nil:
		n.t.fault("%w; correct the Link", err)
	case slices.ContainsFunc(slices.Concat(link.Meta.Unicast, link.Data.Unicast), func(l rtps.Locator) bool { return l.Port == 0 }):
		n.t.fault("a unicast locator has the Port 0, which RTPS takes for no address, so peers would ignore it; give it any other")
	case known != nil && known.Kind != link.Kind:
		n.t.fault("the link has had the kinds %d and %d; keep to one", known.Kind, link.Kind)
	}
}

// maxDatagram is what the host makes of the link's.
func (n *node) maxDatagram() int { return int(protocol.EncodeLink(*n.link.Load()).GetMaxDatagram()) }

func (n *node) Receive(batch []transports.Datagram) {
	n.enter("Receive")
	if isWithinSend() {
		n.t.fault("Receive was called from within Send, where the runtime holds locks; hand the datagram to a goroutine")
		return
	}
	for _, datagram := range batch {
		n.inspect(datagram)
	}
	if reply := n.reply.Load(); reply != nil {
		n.send([]transports.Datagram{*reply})
	}
}

func (n *node) inspect(datagram transports.Datagram) {
	data, source := datagram.Data, datagram.Peer
	if link := n.link.Load(); link != nil && source.Kind != 0 && source.Kind != link.Kind {
		n.t.fault("a datagram came from %s, which is not of the link's kind, %d; leave Peer zero if the source is unknown", source, link.Kind)
	}
	hash := n.hash(data)
	switch _, made := n.made.Load(hash); {
	case made:
		n.arrived.Store(hash, true)
	case bytes.Contains(data, bytes.Repeat([]byte{scribble}, 8)):
		n.t.fault("a datagram arrived with what its buffer held after Send had returned; copy what Send keeps")
	case !n.isForeign(data):
		n.t.fault("%d bytes arrived that are none of the datagrams sent; deliver each whole and unchanged, up to MaxDatagram, or not at all", len(data))
	}
}

func (n *node) LinkChanged(link transports.Link) {
	n.enter("LinkChanged")
	n.checkLink(link)
	n.link.Store(&link)
}

func (n *node) Failed(err error) {
	n.t.fault("the transport gave up: %w; Failed is for a transport that carries nothing more, not for a lost peer or for Close", err)
}

// send lends the transport a copy of the batch, and then reuses it as the runtime does.
func (n *node) send(batch []transports.Datagram) {
	lent := slices.Clone(batch)
	for i := range lent {
		lent[i].Data = bytes.Clone(lent[i].Data)
	}
	if err := callSend(n.transport, lent); err != nil {
		n.sendError.Store(&err)
	}
	if !reflect.DeepEqual(lent, batch) {
		n.t.fault("Send changed its batch, which the runtime may send again; change a copy")
	}
	for _, datagram := range lent {
		for i := range datagram.Data {
			datagram.Data[i] = scribble
		}
	}
}

// callSend is the frame that isWithinSend looks for.
func callSend(transport transports.Transport, batch []transports.Datagram) error {
	return transport.Send(batch)
}

func isWithinSend() bool {
	wanted := runtime.FuncForPC(reflect.ValueOf(callSend).Pointer()).Name()
	var stack [64]uintptr
	frames := runtime.CallersFrames(stack[:runtime.Callers(0, stack[:])])
	for {
		if frame, more := frames.Next(); frame.Function == wanted || !more {
			return frame.Function == wanted
		}
	}
}

// post sends a batch from a goroutine of the check.
func (n *node) post(batch []transports.Datagram) {
	_ = n.t.call("Send", sendRule, func() error { n.send(batch); return nil })
}

func (n *node) has(data []byte) bool {
	_, ok := n.arrived.Load(n.hash(data))
	return ok
}

// lastError is a clue to why nothing arrives.
func (n *node) lastError() string {
	if err := n.sendError.Load(); err != nil {
		return fmt.Sprintf(" (Send said: %v)", *err)
	}
	return ""
}

func addressed(data []byte, to []rtps.Locator) (batch []transports.Datagram) {
	for _, peer := range to {
		batch = append(batch, transports.Datagram{Peer: peer, Data: data})
	}
	return batch
}
