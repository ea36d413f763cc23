package telemetry

import (
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// trace records the span of an event, if it has one.
func (t *Telemetry) trace(at time.Time, e event.Event) trace.SpanContext {
	switch e := e.(type) {
	case event.Sent:
		return t.step(finished{kind: transmitSpan, start: e.Written, end: at}, e.Sample, e.Reader, via(e.Via)...)
	case event.Acknowledged:
		return t.acknowledged(at, e)
	case event.Throttled:
		return t.throttled(at, e)
	case event.Resent:
		return t.resent(at, e)
	case event.Heartbeat:
		return t.heartbeat(at, e)
	case event.AckNack:
		return t.ackNack(at, e)
	case event.Gap:
		return t.gap(at, e)
	case event.Reassembled:
		return t.limitedStep(finished{kind: reassembleSpan, start: e.FirstArrival, end: at}, e.Sample, e.Reader, fragmentsKey.Int(e.Fragments))
	case event.Reordered:
		return t.reordered(at, e)
	case event.Lost:
		return t.lost(at, e)
	case event.Dropped:
		return t.dropped(at, e)
	case event.Discarded:
		return t.limitedStep(finished{kind: dropSpan, end: at}, e.Sample, e.Reader, word(reasonKey, e.Reason))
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

// step records a step in a sample's life under its root span, if it has one.
func (t *Telemetry) step(f finished, s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) trace.SpanContext {
	if f.topic, f.parent = s.Topic, sampleContext(s.Trace); !f.parent.IsValid() {
		return trace.SpanContext{}
	}
	return t.record(f, aboutSample(s, reader, more...)...)
}

// limitedStep is step for what a peer can cause at will.
func (t *Telemetry) limitedStep(f finished, s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) trace.SpanContext {
	if s.Trace == (event.Trace{}) || !t.limits.samples.allow(f.end) {
		return trace.SpanContext{}
	}
	return t.step(f, s, reader, more...)
}

func (t *Telemetry) acknowledged(at time.Time, e event.Acknowledged) trace.SpanContext {
	attributes := via(e.Via)
	if e.Superseded {
		attributes = append(attributes, word(reasonKey, event.Superseded))
	}
	return t.step(finished{kind: acknowledgeSpan, links: t.controls.behind(e.Sample, e.Reader), start: e.Written, end: at}, e.Sample, e.Reader, attributes...)
}

func (t *Telemetry) resent(at time.Time, e event.Resent) trace.SpanContext {
	if e.Trace == (event.Trace{}) || !t.limits.repairs.allow(at) {
		return trace.SpanContext{}
	}
	start := e.Requested.Add(time.Microsecond) // viewers that count in those would draw it before its cause
	return t.step(finished{kind: retransmitSpan, links: t.controls.behind(e.Sample, e.Reader), start: start, end: at},
		e.Sample, e.Reader, via(e.Via, unaskedKey.Bool(e.Unasked), fragmentsKey.Int(e.Fragments), word(troubleKey, event.WasResent))...)
}

func (t *Telemetry) reordered(at time.Time, e event.Reordered) trace.SpanContext {
	reason := "hole"
	if e.NoRoom {
		reason = "history_full"
	}
	return t.limitedStep(finished{kind: reorderSpan, start: e.Arrived, end: at}, e.Sample, e.Reader, reasonKey.String(reason))
}

func (t *Telemetry) throttled(at time.Time, e event.Throttled) trace.SpanContext {
	f := finished{kind: throttleSpan, start: e.Since, end: at}
	if e.GaveUp {
		f.failure = protocolError{"unacknowledged", "gave up waiting for acknowledgements"}
	}
	if e.Trace == (event.Trace{}) {
		return trace.SpanContext{}
	}
	return t.step(f, e.Sample, e.Lagging, word(troubleKey, event.WasThrottled),
		unacknowledgedBytesKey.Int(e.Unacknowledged), lowWatermarkKey.Int(e.Low), highWatermarkKey.Int(e.High))
}

func (t *Telemetry) lingered(at time.Time, e event.Lingered) trace.SpanContext {
	f := finished{kind: lingerSpan, topic: e.Topic, start: e.Since, end: at}
	if e.Unacknowledged > 0 {
		f.failure = protocolError{"unacknowledged", fmt.Sprintf("samples never acknowledged: %d", e.Unacknowledged)}
	}
	return t.record(f, about(e.Writer, rtps.GUID{}, unacknowledgedSamplesKey.Int(e.Unacknowledged))...)
}
