package telemetry

import (
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// Listen is the [event.Listener] that records the engine's work.
func (t *Telemetry) Listen(at time.Time, e event.Event) {
	if t == nil {
		return
	}
	switch e := e.(type) {
	case event.Sent:
		t.recordStep(finished{name: "rtps.transmit", start: e.Written, end: at}, e.Sample, e.Reader)
	case event.Acknowledged:
		t.recordStep(finished{name: "rtps.acknowledge", start: e.Written, end: at}, e.Sample, e.Reader)
	case event.Throttled:
		t.throttled(at, e)
	case event.Resent:
		if t.admits(at, e.Sample) {
			t.recordStep(finished{name: "rtps.retransmit", start: e.Requested, end: at}, e.Sample, e.Reader,
				unaskedKey.Bool(e.Unasked), fragmentsKey.Int(e.Fragments))
		}
	case event.Reassembled:
		if t.admits(at, e.Sample) {
			t.recordStep(finished{name: "rtps.reassemble", start: e.FirstArrival, end: at}, e.Sample, e.Reader,
				fragmentsKey.Int(e.Fragments))
		}
	case event.Reordered:
		if t.admits(at, e.Sample) {
			t.recordStep(finished{name: "rtps.reorder", start: e.Arrived, end: at}, e.Sample, e.Reader)
		}
	case event.Lingered:
		t.lingered(at, e)
	case event.PluginRestarted:
		t.record(finished{name: "plugin.restart", start: e.Since, end: at, failure: e.Err}, pluginKey.String(clean(e.Plugin)))
	case event.PeerDiscovered:
		t.peerDiscovered(at, e)
	case event.EndpointDiscovered:
		t.endpointDiscovered(at, e)
	case event.Matched:
		t.recordMatch(at, e.Pair, nil)
	case event.Refused:
		t.refused(at, e)
	case event.PeerLost:
		t.peerLost(at, e)
	}
}

// admits reports whether to record a step that a peer can cause at will.
func (t *Telemetry) admits(at time.Time, s event.Sample) bool {
	return sendContext(s.Trace).IsValid() && t.sampleLimit.allow(at)
}

// recordStep records a step in a sample's life under its send span, if it has one.
func (t *Telemetry) recordStep(f finished, s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) {
	if f.parent = sendContext(s.Trace); f.parent.IsValid() {
		t.record(f, append(sampleAttributes(s, reader), more...)...)
	}
}

func (t *Telemetry) throttled(at time.Time, e event.Throttled) {
	f := finished{name: "rtps.throttle", start: e.Since, end: at}
	if e.GaveUp {
		f.failure = protocolError{"unacknowledged", "gave up waiting for acknowledgements"}
	}
	t.recordStep(f, e.Sample, e.Lagging,
		unacknowledgedBytesKey.Int(e.Unacknowledged), lowWatermarkKey.Int(e.Low), highWatermarkKey.Int(e.High))
}

func (t *Telemetry) lingered(at time.Time, e event.Lingered) {
	f := finished{name: "writer.linger", start: e.Since, end: at}
	if e.Unacknowledged > 0 {
		f.failure = protocolError{"unacknowledged", fmt.Sprintf("samples never acknowledged: %d", e.Unacknowledged)}
	}
	t.record(f, topicAttributes(e.Topic,
		writerKey.String(e.Writer.String()), unacknowledgedSamplesKey.Int(e.Unacknowledged))...)
}
