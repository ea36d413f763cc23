package engine

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/transports"
)

type volume struct{ datagrams, bytes atomic.Int64 }

func (v *volume) load() event.Volume {
	return event.Volume{Datagrams: v.datagrams.Load(), Bytes: v.bytes.Load()}
}

func (e *Engine) count(v *volume, batch []transports.Datagram) {
	if e.meter == nil {
		return
	}
	bytes := 0
	for i := range batch {
		bytes += len(batch[i].Data)
	}
	v.datagrams.Add(int64(len(batch)))
	v.bytes.Add(int64(bytes))
}

// Census describes the engine, taking one lock at a time.
func (e *Engine) Census() (c event.Census) {
	if !e.started.Load() {
		return c
	}
	for _, carrier := range e.carriers {
		c.Traffic = append(c.Traffic, event.Traffic{Kind: carrier.kind, Sent: carrier.sent.load(), Received: carrier.received.load()})
	}
	e.routes.mu.RLock()
	writers, readers := slices.Collect(maps.Values(e.routes.writers)), slices.Collect(maps.Values(e.routes.readers))
	c.Peers = len(e.routes.pulses)
	e.routes.mu.RUnlock()

	for _, w := range writers {
		if w.isApplications() {
			c.Endpoints = append(c.Endpoints, w.state())
		}
	}
	for _, r := range readers {
		if r.isApplications() {
			c.Endpoints = append(c.Endpoints, r.state())
		}
	}
	return c
}

func (w *Writer) state() event.EndpointState {
	w.mu.Lock()
	defer w.mu.Unlock()
	p := w.core.Pressure()
	return event.EndpointState{
		Topic: w.core.Topic, IsWriter: true, Matches: w.core.Matches.Current, Samples: w.core.Held(),
		Unacknowledged: p.Unacknowledged, Low: p.Low, High: p.High,
	}
}

func (r *Reader) state() event.EndpointState {
	r.mu.Lock()
	defer r.mu.Unlock()
	state := event.EndpointState{Topic: r.core.Topic, Matches: len(r.writers)}
	if r.history != nil { // or else it is still being made
		state.Samples = r.history.Len()
	}
	return state
}
