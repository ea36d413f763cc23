package telemetry

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
)

func (t *Telemetry) peerDiscovered(at time.Time, e event.PeerDiscovered) {
	if !t.discoveryLimit.allow(at) {
		return
	}
	prefix := peerKey.String(e.Peer.String())
	_, root := t.tracer.Start(context.Background(), "discovery.participant",
		trace.WithTimestamp(at), trace.WithAttributes(system(), prefix, productKey.String(clean(e.Product))))
	t.record(finished{name: "discovery.spdp", parent: root.SpanContext(), end: at},
		system(), prefix, locatorKey.String(e.From.String()), multicastKey.Bool(e.Multicast))
	t.peers.add(e.Peer, root, at)
}

func (t *Telemetry) endpointDiscovered(at time.Time, e event.EndpointDiscovered) {
	if !t.discoveryLimit.allow(at) {
		return
	}
	role := readerKey
	if e.IsWriter {
		role = writerKey
	}
	t.record(finished{name: "discovery.sedp", parent: t.peers.step(at, e.Endpoint.Prefix), end: at},
		topicAttributes(e.Topic, role.String(e.Endpoint.String()), typeKey.String(clean(e.Type)))...)
}

func (t *Telemetry) refused(at time.Time, e event.Refused) {
	offered, requested := clean(e.Offered), clean(e.Requested)
	t.recordMatch(at, e.Pair,
		protocolError{"incompatible", fmt.Sprintf("%s: the writer offers %s, the reader requests %s", e.Field, offered, requested)},
		fieldKey.String(e.Field), offeredKey.String(offered), requestedKey.String(requested))
}

// recordMatch records a match in the trace of whichever end is a peer. A pair
// within this process has none, and so starts its own.
func (t *Telemetry) recordMatch(at time.Time, pair event.Pair, refusal error, more ...attribute.KeyValue) {
	if !t.discoveryLimit.allow(at) {
		return
	}
	parent := t.peers.step(at, pair.Writer.Prefix, pair.Reader.Prefix)
	attributes := topicAttributes(pair.Topic, writerKey.String(pair.Writer.String()), readerKey.String(pair.Reader.String()))
	t.record(finished{name: "discovery.match", parent: parent, end: at, failure: refusal}, append(attributes, more...)...)
}

func (t *Telemetry) peerLost(at time.Time, e event.PeerLost) {
	f := finished{name: "discovery.lost", link: t.peers.remove(e.Peer), end: at}
	if !t.discoveryLimit.allow(at) {
		return
	}
	if e.Cause != event.Left {
		f.failure = protocolError{e.Cause.String(), "the peer went without a goodbye"}
	}
	t.record(f, system(), peerKey.String(e.Peer.String()), causeKey.String(e.Cause.String()))
}
