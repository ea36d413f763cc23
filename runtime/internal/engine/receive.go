package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/transports"
)

// receive is the one way in for every datagram.
func (e *Engine) receive(batch []transports.Datagram, fromSelf bool) {
	r, _ := e.receptions.Get().(*reception)
	r.now, r.fromSelf = e.now(), fromSelf
	for i := range batch {
		r.datagram(&batch[i])
	}
	r.finish()
	e.receptions.Put(r)
}

// A reception is the handling of one batch. Endpoints answer once, at its end,
// which merges acknowledgements and retransmissions just as load rises.
type reception struct {
	engine   *Engine
	parser   wire.Parser
	now      time.Time
	fromSelf bool

	// A batch is mostly runs from one writer to one reader. These spare each
	// submessage of a run its look-ups and its locking.
	renewed, addressed rtps.Prefix
	pulse              *discovery.Pulse // of the renewed, until it has been seen to write
	writer             rtps.GUID
	audience           []*Reader
	locked             *Reader

	readers []*Reader // those that were given something
	writers []*Writer
}

func (r *reception) datagram(d *transports.Datagram) {
	p := &r.parser
	p.Reset(d.Data)
	if !r.fromSelf && r.engine.identity.Owns(p.Source) {
		return // our own multicast, come back
	}
	for m := p.Next(); m != nil; m = p.Next() {
		addressed := r.engine.identity.Owns(p.Destination)
		r.renewLease(addressed)
		switch m := m.(type) {
		case *wire.AckNack, *wire.NackFrag, *wire.Receipt:
			r.toWriter(m)
		case *wire.Echo:
			r.unlock()
			r.engine.withDirectory(func(now time.Time) { r.engine.directory.HandleEcho(now, p.Source, *m) })
		case *wire.Data:
			if m.Writer == wire.AnnouncementWriter {
				r.toDirectory(d, m, addressed)
				continue
			}
			if r.pulse != nil && wire.IsWriter(m.Writer) {
				r.pulse.NoteWrite(r.now)
				r.pulse = nil
			}
			r.toReaders(m)
		default:
			r.toReaders(m)
		}
	}
	switch err := p.Err(); {
	case err == nil:
	case len(d.Data) == 1:
		r.engine.malformed.Add(1) // not worth a warning: it is how Cyclone wakes its own sockets
	default:
		r.engine.reject(r.now, event.Dropped{Peer: d.Peer, Err: err})
	}
}

// reject counts and reports what was received and cannot be used.
func (e *Engine) reject(now time.Time, dropped event.Dropped) {
	dropped.Reason = event.OverLimit
	if !errors.Is(dropped.Err, discovery.ErrTooManyPeers) && !errors.Is(dropped.Err, discovery.ErrTooManyEndpoints) {
		dropped.Reason = event.Malformed
		e.malformed.Add(1)
	}
	e.emit(now, dropped)
}

func (r *reception) renewLease(addressed bool) {
	source := r.parser.Source
	if source == r.renewed && (!addressed || source == r.addressed) {
		return
	}
	if r.pulse = get(&r.engine.routes, r.engine.routes.pulses, source); r.pulse != nil {
		r.pulse.Renew(r.now, addressed)
	}
	if r.renewed = source; addressed {
		r.addressed = source
	}
}

func (r *reception) toReaders(m wire.Submessage) {
	p, ends := &r.parser, m.Ends()
	if writer := (rtps.GUID{Prefix: p.Source, Entity: ends.Writer}); writer != r.writer {
		r.writer, r.audience = writer, get(&r.engine.routes, r.engine.routes.audiences, writer)
	}
	for _, reader := range r.audience {
		if ends.Reader != wire.AnyEntity && ends.Reader != reader.guid.Entity ||
			p.Destination != reader.guid.Prefix && p.Destination != (rtps.Prefix{}) {
			continue
		}
		if reader != r.locked {
			r.unlock()
			reader.mu.Lock()
			r.locked = reader
			if !slices.Contains(r.readers, reader) {
				r.readers = append(r.readers, reader)
			}
		}
		reader.handle(r.now, r.writer, p.Timestamp, m)
	}
}

func (r *reception) unlock() {
	if r.locked != nil {
		r.locked.mu.Unlock()
		r.locked = nil
	}
}

func (r *reception) toWriter(m wire.Submessage) {
	p := &r.parser
	writer := get(&r.engine.routes, r.engine.routes.writers, rtps.GUID{Prefix: p.Destination, Entity: m.Ends().Writer})
	if writer == nil {
		return
	}
	r.unlock()
	writer.mu.Lock()
	writer.core.Handle(r.now, p.Source, m)
	writer.mu.Unlock()
	if !slices.Contains(r.writers, writer) {
		r.writers = append(r.writers, writer)
	}
}

// toDirectory takes an announcement whomever it is addressed to: an answer to
// one participant of a process serves the others too.
func (r *reception) toDirectory(d *transports.Datagram, m *wire.Data, addressed bool) {
	r.unlock()
	e, p := r.engine, &r.parser
	arrival := discovery.Arrival{
		From: d.Peer, Multicast: d.Multicast, Source: p.Source, Vendor: p.Vendor,
		Addressed: addressed, Answer: p.Destination != rtps.Prefix{},
	}
	e.withDirectory(func(now time.Time) {
		if err := e.directory.HandleAnnouncement(now, arrival, m); err != nil {
			e.reject(now, event.Dropped{Peer: d.Peer, Err: err})
		}
	})
	r.renewed, r.writer, r.audience = rtps.Prefix{}, rtps.GUID{}, nil // the routes may have changed
}

func (r *reception) finish() {
	r.unlock()
	for _, reader := range r.readers {
		reader.respond(r.now)
	}
	for _, writer := range r.writers {
		writer.respond()
	}
	clear(r.readers)
	clear(r.writers)
	r.readers, r.writers = r.readers[:0], r.writers[:0]
	r.renewed, r.addressed, r.writer, r.audience = rtps.Prefix{}, rtps.Prefix{}, rtps.GUID{}, nil
}
