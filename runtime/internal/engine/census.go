package engine

import (
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/runtime/internal/history"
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

// arrivals are those of a batch. They are metered together, as atomic additions for
// each would be a twentieth of its cost.
type arrivals struct {
	samples, bytes int
	latencies      []time.Duration
}

const maxUnmetered = 256

func (r *Reader) deliverMetered(now time.Time, s *history.Sample) bool {
	writer, seq, size, trace, written := s.Writer, s.Seq, len(s.Payload), s.Inline.Trace, s.Timestamp
	if !r.deliver(s) {
		return false
	}
	a := &r.unmetered
	a.samples, a.bytes = a.samples+1, a.bytes+size
	// History is as old as it is, and not late.
	if _, historyEnd, _ := r.core.Position(writer); written != wire.NoTime && seq > historyEnd && r.history != nil {
		a.latencies = append(a.latencies, time.Duration(now.UnixNano()-written.Time().UnixNano()))
		if trace.SpanID != [8]byte{} || len(a.latencies) == maxUnmetered {
			r.meter(trace)
		}
	}
	return true
}

func (r *Reader) meter(last event.Trace) {
	if a, meter := &r.unmetered, r.core.Meter; a.samples > 0 {
		meter.Add(event.SamplesReceived, a.samples)
		meter.Add(event.BytesReceived, a.bytes)
		meter.Latency(a.latencies, last)
		*a = arrivals{latencies: a.latencies[:0]}
	}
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
