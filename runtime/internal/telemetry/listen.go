package telemetry

import (
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// A step is an event in the life of traced samples. It is recorded later, with others:
// here it would hold up the engine, and with cold caches cost several times as much.
type step struct {
	at    time.Time
	event event.Event
}

// trace records the span of an event, if it has one, and returns that or its parent.
func (t *Telemetry) trace(at time.Time, e event.Event) trace.SpanContext {
	if sample, ok := e.(interface{ Root() event.Trace }); ok && sample.Root() != (event.Trace{}) {
		t.steps.put(step{at, e})
		return sampleContext(sample.Root())
	}
	switch e := e.(type) {
	case event.Gap:
		return t.gap(at, e)
	case event.Lost:
		return t.lost(at, e)
	case event.Dropped:
		return t.dropped(at, e)
	case event.NotAdmitted:
		return t.notAdmitted(at, e)
	case event.Lingered:
		return t.lingered(at, e)
	case event.PluginRestarted:
		return t.record(finished{kind: pluginRestartSpan, start: e.Since, end: at, failure: e.Err}, aboutPlugin(e.Plugin)...)
	default:
		return t.traceDiscovery(at, e)
	}
}

func (t *Telemetry) recordSteps(steps []step) {
	for _, s := range steps {
		switch e := s.event.(type) {
		case event.Sent:
			t.step(finished{kind: transmitSpan, start: e.Written, end: s.at}, e.Sample, e.Reader, via(e.Via)...)
		case event.Acknowledged:
			t.acknowledged(s.at, e)
		case event.Throttled:
			t.throttled(s.at, e)
		case event.Resent:
			t.resent(s.at, e)
		case event.Heartbeat:
			t.heartbeat(s.at, e)
		case event.AckNack:
			t.ackNack(s.at, e)
		case event.Gap:
			t.gap(s.at, e)
		case event.Reassembled:
			t.limitedStep(finished{kind: reassembleSpan, start: e.FirstArrival, end: s.at}, e.Sample, e.Reader, fragmentsKey.Int(e.Fragments))
		case event.Reordered:
			t.reordered(s.at, e)
		case event.Dropped:
			t.dropped(s.at, e)
		case event.Discarded:
			t.limitedStep(finished{kind: dropSpan, end: s.at}, e.Sample, e.Reader, word(reasonKey, e.Reason))
		case event.NotAdmitted:
			t.notAdmitted(s.at, e)
		}
	}
	t.reportLimits()
}

// step records a step in a sample's life under its root span, if it has one.
func (t *Telemetry) step(f finished, s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) trace.SpanContext {
	if f.topic, f.parent = s.Topic, sampleContext(s.Trace); !f.parent.IsValid() {
		return trace.SpanContext{}
	}
	return t.record(f, aboutSample(s, reader, more...)...)
}

// limitedStep is step for what a peer can cause at will.
func (t *Telemetry) limitedStep(f finished, s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) trace.SpanContext {
	if !t.limits.samples.allow(f.end) {
		return trace.SpanContext{}
	}
	return t.step(f, s, reader, more...)
}

func (t *Telemetry) acknowledged(at time.Time, e event.Acknowledged) {
	attributes := via(e.Via)
	if e.Superseded {
		attributes = append(attributes, word(reasonKey, event.Superseded))
	}
	t.step(finished{kind: acknowledgeSpan, links: t.controls.behind(e.Sample, e.Reader), start: e.Written, end: at}, e.Sample, e.Reader, attributes...)
}

func (t *Telemetry) resent(at time.Time, e event.Resent) {
	if !t.limits.repairs.allow(at) {
		return
	}
	start := e.Requested.Add(time.Microsecond) // viewers that count in those would draw it before its cause
	t.step(finished{kind: retransmitSpan, links: t.controls.behind(e.Sample, e.Reader), start: start, end: at},
		e.Sample, e.Reader, via(e.Via, unaskedKey.Bool(e.Unasked), fragmentsKey.Int(e.Fragments), word(troubleKey, event.WasResent))...)
}

func (t *Telemetry) reordered(at time.Time, e event.Reordered) {
	reason := "hole"
	if e.NoRoom {
		reason = "history_full"
	}
	t.limitedStep(finished{kind: reorderSpan, start: e.Arrived, end: at}, e.Sample, e.Reader, reasonKey.String(reason))
}

func (t *Telemetry) throttled(at time.Time, e event.Throttled) {
	f := finished{kind: throttleSpan, start: e.Since, end: at}
	if e.GaveUp {
		f.failure = protocolError{"unacknowledged", "gave up waiting for acknowledgements"}
	}
	t.step(f, e.Sample, e.Lagging, word(troubleKey, event.WasThrottled),
		unacknowledgedBytesKey.Int(e.Unacknowledged), lowWatermarkKey.Int(e.Low), highWatermarkKey.Int(e.High))
}

func (t *Telemetry) lingered(at time.Time, e event.Lingered) trace.SpanContext {
	f := finished{kind: lingerSpan, topic: e.Topic, start: e.Since, end: at}
	if e.Unacknowledged > 0 {
		f.failure = protocolError{"unacknowledged", fmt.Sprintf("samples never acknowledged: %d", e.Unacknowledged)}
	}
	return t.record(f, about(e.Writer, rtps.GUID{}, unacknowledgedSamplesKey.Int(e.Unacknowledged))...)
}
