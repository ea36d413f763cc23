package telemetry

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps/qos"
)

func (t *Telemetry) traceDiscovery(at time.Time, e event.Event) (span trace.SpanContext) {
	allow := t.limits.discovery.allow
	switch e := e.(type) {
	case event.PeerDiscovered:
		if allow(at) {
			return t.peerDiscovered(at, e)
		}
	case event.EndpointDiscovered:
		if allow(at) {
			return t.endpointDiscovered(at, e)
		}
	case event.Matched:
		if allow(at) {
			return t.match(finished{start: e.Since, end: at}, e.Pair)
		}
	case event.Refused:
		if allow(at) {
			return t.refused(at, e)
		}
	case event.PeerLost:
		if root := t.peers.remove(e.Peer); allow(at) {
			return t.peerLost(at, e, root)
		}
	}
	return span
}

func (t *Telemetry) peerDiscovered(at time.Time, e event.PeerDiscovered) trace.SpanContext {
	prefix := peerKey.String(e.Peer.String())
	root := t.start(context.Background(), participantSpan, "", []attribute.KeyValue{prefix, productKey.String(clean(e.Product))}, trace.WithTimestamp(at))
	t.peers.add(e.Peer, root, at)
	return t.record(finished{kind: spdpSpan, parent: root.SpanContext(), end: at}, via(e.From, prefix, multicastKey.Bool(e.Multicast))...)
}

func (t *Telemetry) endpointDiscovered(at time.Time, e event.EndpointDiscovered) trace.SpanContext {
	role := readerKey
	if e.IsWriter {
		role = writerKey
	}
	return t.record(finished{kind: sedpSpan, topic: e.Topic, parent: t.peers.step(at, e.Endpoint.Prefix), end: at},
		role.String(e.Endpoint.String()), typeKey.String(clean(e.Type)))
}

func (t *Telemetry) refused(at time.Time, e event.Refused) trace.SpanContext {
	offered, requested := clean(e.Offered), clean(e.Requested)
	failure := protocolError{"incompatible", fmt.Sprintf("%s: the writer offers %s, the reader requests %s", e.Field, offered, requested)}
	if requested == "" && e.Field != "Partition" { // a plugin's refusal, in its own words
		failure.message = e.Field + ": " + offered
	}
	return t.match(finished{start: e.Since, end: at, failure: failure}, e.Pair,
		fieldKey.String(e.Field), offeredKey.String(offered), requestedKey.String(requested))
}

// match records a match in the trace of whichever end is a peer. A pair within
// this process has none, and so starts its own.
func (t *Telemetry) match(f finished, pair event.Pair, more ...attribute.KeyValue) trace.SpanContext {
	f.kind, f.topic, f.parent = matchSpan, pair.Topic, t.peers.step(f.end, pair.Writer.Prefix, pair.Reader.Prefix)
	return t.record(f, about(pair.Writer, pair.Reader, more...)...)
}

func (t *Telemetry) peerLost(at time.Time, e event.PeerLost, root trace.SpanContext) trace.SpanContext {
	f := finished{kind: peerLostSpan, links: []trace.SpanContext{root}, end: at}
	switch e.Cause {
	case event.Expired:
		f.start, f.failure = e.Heard, protocolError{e.Cause.String(), "nothing was heard from the peer for the length of its lease"}
	case event.Unresponsive:
		f.failure = protocolError{e.Cause.String(), "a reader of the peer acknowledged nothing for Internal/ResponsivenessTimeout"}
	default:
	}
	lease := e.Lease.String()
	if e.Lease == qos.Infinite {
		lease = "infinite"
	}
	return t.record(f, peerKey.String(e.Peer.String()), word(causeKey, e.Cause), leaseKey.String(lease))
}
