package telemetry

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
)

// admitTrouble applies the rate limit, and returns the marks of a trace that is made because of trouble.
func (t *Telemetry) admitTrouble(now time.Time, kind event.Trouble) (marks []attribute.KeyValue, ok bool) {
	rate := t.sampling.Load().TroubleRate
	if rate == 0 {
		return nil, false
	}
	skipped, ok := t.limits.trouble[kind].take(now, rate, rate)
	if !ok {
		return nil, false
	}
	if marks = append(marks, word(troubleKey, kind)); skipped > 0 {
		marks = append(marks, leftOutKey.Int(skipped))
	}
	return marks, true
}

// Adopter returns what gives orphans their traces, or nil if there are no spans.
func (t *Telemetry) Adopter() event.Adopter {
	if t.tracer == nil {
		return nil
	}
	return func(now time.Time, o event.Orphan) event.Trace {
		var marks []attribute.KeyValue
		chosen := false
		if o.Trouble != event.NoTrouble {
			marks, chosen = t.admitTrouble(now, o.Trouble)
		}
		atReader := o.Reader != rtps.GUID{}
		if !chosen && atReader {
			chosen = rand.Float64() < t.sampling.Load().Ratio && t.limits.samples.allow(now)
		}
		if !chosen {
			return event.Trace{}
		}
		return traceOf(t.adopt(o, marks))
	}
}

func (t *Telemetry) adopt(o event.Orphan, marks []attribute.KeyValue) trace.SpanContext {
	f := finished{kind: sendSpan, topic: o.Topic, start: o.From, end: o.To, failure: o.Err}
	if o.Seq > 0 {
		marks = append(marks, messageID(o.Writer, o.Seq))
	}
	if o.Reader == (rtps.GUID{}) {
		f.links = append(f.links, sampleContext(o.Cause).WithTraceFlags(0))
		return t.record(f, aboutSample(o.Sample, o.Reader, marks...)...)
	}

	if f.kind = receiveSpan; len(o.Asks) > 0 && o.Asks[0].At.Before(f.start) {
		f.start = o.Asks[0].At
	}
	// A request that is already in another sample's trace is linked to.
	unrecorded := slices.DeleteFunc(slices.Clone(o.Asks), func(a event.Ask) bool {
		span := t.controls.get(keyOfAsk(&o, a))
		f.links = append(f.links, span)
		return span.IsValid()
	})
	root := t.record(f, aboutSample(o.Sample, o.Reader, marks...)...)
	if root.IsValid() {
		for _, a := range unrecorded {
			t.ask(&o, root, a)
		}
	}
	return root
}

// loss records, as a trace of its own, the end of samples that have none.
func (t *Telemetry) loss(f finished, describe func() []attribute.KeyValue) trace.SpanContext {
	marks, ok := t.admitTrouble(f.end, event.WasLost)
	if !ok {
		return trace.SpanContext{}
	}
	return t.record(f, append(describe(), marks...)...)
}

func (t *Telemetry) lost(at time.Time, e event.Lost) trace.SpanContext {
	if !wire.IsWriter(e.Writer.Entity) {
		return trace.SpanContext{} // a newer announcement has taken its place
	}
	failure := protocolError{"lost", fmt.Sprintf("samples lost: %d", e.Last-e.First+1)}
	return t.loss(finished{kind: lostSpan, topic: e.Topic, start: e.Asked, end: at, failure: failure}, func() []attribute.KeyValue {
		return about(e.Writer, e.Reader, number(firstKey, e.First), number(lastKey, e.Last), word(reasonKey, e.Reason))
	})
}

func (t *Telemetry) dropped(at time.Time, e event.Dropped) trace.SpanContext {
	if e.Topic == "" {
		return trace.SpanContext{} // not a sample
	}
	return t.drop(finished{kind: dropSpan, end: at, failure: e.Err}, e.Sample, e.Reader, word(reasonKey, e.Reason))
}

func (t *Telemetry) notAdmitted(at time.Time, e event.NotAdmitted) trace.SpanContext {
	attributes := []attribute.KeyValue{word(reasonKey, reasonFor(e)), samplesKey.Int(e.Samples)}
	if e.Policy != "" {
		attributes = append(attributes, pluginKey.String(clean(e.Policy)))
	}
	return t.drop(finished{kind: dropSpan, end: at, failure: e.Err}, e.Sample, rtps.GUID{}, attributes...)
}

func reasonFor(e event.NotAdmitted) event.DropReason {
	if e.Policy == "" {
		return event.Superseded
	}
	return event.ByPolicy
}

func (t *Telemetry) drop(f finished, s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) trace.SpanContext {
	if s.Trace != (event.Trace{}) {
		return t.limitedStep(f, s, reader, append(more, word(troubleKey, event.WasLost))...)
	}
	f.topic = s.Topic
	return t.loss(f, func() []attribute.KeyValue { return aboutSample(s, reader, more...) })
}
