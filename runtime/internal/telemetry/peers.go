package telemetry

import (
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/rtps"
)

const (
	maxPeers = 4096
	// Nothing says when a peer has announced all its endpoints, and a span is
	// exported only when it ends. So the root covers the steps within this time.
	// Later ones still join its trace.
	settleTime = time.Second
)

// peers remembers the trace of each live peer's discovery.
type peers struct {
	mu     sync.Mutex
	known  map[rtps.Prefix]*peer
	closed bool
}

type peer struct {
	root     trace.Span
	lastStep time.Time
	settle   *time.Timer
}

// endRoot may be called again: a span ignores every End but the first.
func (p *peer) endRoot() {
	p.settle.Stop()
	p.root.End(trace.WithTimestamp(p.lastStep.Add(instant)))
}

// add takes over the ending of root.
func (ps *peers) add(prefix rtps.Prefix, root trace.Span, at time.Time) {
	ps.remove(prefix)
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.closed || len(ps.known) >= maxPeers {
		root.End(trace.WithTimestamp(at.Add(instant)))
		return
	}
	p := &peer{root: root, lastStep: at}
	p.settle = time.AfterFunc(settleTime, func() {
		ps.mu.Lock()
		defer ps.mu.Unlock()
		p.endRoot()
	})
	if ps.known == nil {
		ps.known = make(map[rtps.Prefix]*peer)
	}
	ps.known[prefix] = p
}

// step notes progress with the first candidate that is known, and returns its
// root, or the zero context if none is.
func (ps *peers) step(at time.Time, candidates ...rtps.Prefix) trace.SpanContext {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, prefix := range candidates {
		if p, ok := ps.known[prefix]; ok {
			if at.After(p.lastStep) {
				p.lastStep = at
			}
			return p.root.SpanContext()
		}
	}
	return trace.SpanContext{}
}

// remove forgets a peer and returns its root, or the zero context if it is not known.
func (ps *peers) remove(prefix rtps.Prefix) trace.SpanContext {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p, ok := ps.known[prefix]
	if !ok {
		return trace.SpanContext{}
	}
	delete(ps.known, prefix)
	p.endRoot()
	return p.root.SpanContext()
}

func (ps *peers) close() {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, p := range ps.known {
		p.endRoot()
	}
	ps.known, ps.closed = nil, true
}
