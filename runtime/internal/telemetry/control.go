package telemetry

import (
	"hash/maphash"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// maxLinks is the SDK's default limit for a span.
const maxLinks = 128

// shared records a submessage once: under the first sample that it serves, and
// linked to the others.
func (t *Telemetry) shared(f finished, c event.Control, more ...attribute.KeyValue) trace.SpanContext {
	limit := &t.limits.samples
	if c.Troubled {
		limit = &t.limits.repairs
	}
	if !limit.allow(f.end) {
		return trace.SpanContext{}
	}
	f.topic, f.parent = c.Topic, sampleContext(c.Serves[0].Trace)
	for _, s := range c.Serves[1:min(len(c.Serves), 1+maxLinks)] {
		f.links = append(f.links, sampleContext(s.Trace))
	}
	return t.record(f, about(c.Writer, c.Reader, via(c.Via, append(more, samplesKey.Int(len(c.Serves)))...)...)...)
}

func (t *Telemetry) heartbeat(at time.Time, e event.Heartbeat) {
	t.shared(finished{kind: heartbeatSpan, start: e.Sent, end: at}, e.Control,
		countKey.Int(int(e.Count)), number(firstKey, e.First), number(lastKey, e.Last), answeredKey.Bool(e.Answered))
}

func (t *Telemetry) ackNack(at time.Time, e event.AckNack) {
	span := t.shared(finished{kind: ackNackSpan, end: at}, e.Control, aboutRequest(e.Request)...)
	for _, s := range e.Serves {
		t.controls.put(controlKey{writer: e.Writer, reader: e.Reader, seq: s.Seq}, span)
	}
}

func aboutRequest(r event.Request) []attribute.KeyValue {
	return []attribute.KeyValue{countKey.Int(int(r.Count)), number(firstKey, r.Base), missingKey.Int(r.Missing), fragmentsKey.Int(r.Fragments)}
}

func (t *Telemetry) gap(at time.Time, e event.Gap) trace.SpanContext {
	f := finished{kind: gapSpan, topic: e.Topic, end: at}
	if e.Asked && e.Reason == event.Superseded {
		f.failure = protocolError{"superseded", "the reader asked for samples that the writer no longer has"}
	}
	attributes := []attribute.KeyValue{number(firstKey, e.First), number(lastKey, e.Last), word(reasonKey, e.Reason)}
	if len(e.Serves) > 0 {
		if e.Troubled {
			attributes = append(attributes, word(troubleKey, event.WasLost))
		}
		return t.shared(f, e.Control, attributes...)
	}
	return t.loss(f, func() []attribute.KeyValue { return about(e.Writer, e.Reader, via(e.Via, attributes...)...) })
}

// ask records a reader's request, and the heartbeat that prompted it.
func (t *Telemetry) ask(o *event.Orphan, root trace.SpanContext, a event.Ask) {
	if p := a.Prompt; !p.At.IsZero() {
		t.record(finished{kind: heartbeatSpan, topic: o.Topic, parent: root, end: p.At},
			about(o.Writer, o.Reader, via(a.Via, countKey.Int(int(p.Count)), number(firstKey, p.First), number(lastKey, p.Last))...)...)
	}
	span := t.record(finished{kind: ackNackSpan, topic: o.Topic, parent: root, end: a.At}, about(o.Writer, o.Reader, via(a.Via, aboutRequest(a.Request)...)...)...)
	t.controls.put(keyOfAsk(o, a), span)
}

// controls remembers the spans of recent ACKNACKs, so that the traces of the other
// samples that they served can link to them. A collision costs only such a link.
type controls struct {
	seed  maphash.Seed
	mu    sync.Mutex
	slots [4096]struct {
		key  controlKey
		span event.Trace
	}
}

// A controlKey has a sample's number at a writer, and the ACKNACK's count at a reader.
type controlKey struct {
	writer, reader rtps.GUID
	seq            rtps.SequenceNumber
	count          int32
}

func keyOfAsk(o *event.Orphan, a event.Ask) controlKey {
	return controlKey{writer: o.Writer, reader: o.Reader, count: a.Count}
}

func newControls() *controls { return &controls{seed: maphash.MakeSeed()} }

func (c *controls) index(key controlKey) uint64 {
	return maphash.Comparable(c.seed, key) % uint64(len(c.slots))
}

func (c *controls) put(key controlKey, span trace.SpanContext) {
	slot := &c.slots[c.index(key)]
	c.mu.Lock()
	defer c.mu.Unlock()
	slot.key, slot.span = key, traceOf(span)
}

func (c *controls) get(key controlKey) trace.SpanContext {
	slot := &c.slots[c.index(key)]
	c.mu.Lock()
	defer c.mu.Unlock()
	if slot.key != key {
		return trace.SpanContext{}
	}
	return sampleContext(slot.span)
}

// behind returns the latest ACKNACK about a sample, unless that is in the sample's own trace.
func (c *controls) behind(s event.Sample, reader rtps.GUID) []trace.SpanContext {
	if span := c.get(controlKey{writer: s.Writer, reader: reader, seq: s.Seq}); span.TraceID() != s.Trace.TraceID {
		return []trace.SpanContext{span}
	}
	return nil
}
