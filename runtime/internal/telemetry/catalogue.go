package telemetry

import (
	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
)

// The tables here give spans their names and metrics their instruments, and
// docs/telemetry-reference.md is generated from them.

type spanKind uint8

const (
	sendSpan spanKind = iota
	throttleSpan
	transmitSpan
	heartbeatSpan
	ackNackSpan
	retransmitSpan
	gapSpan
	acknowledgeSpan
	receiveSpan
	reassembleSpan
	reorderSpan
	processSpan
	dropSpan
	lostSpan

	participantSpan
	spdpSpan
	sedpSpan
	matchSpan
	peerLostSpan

	configSpan
	pluginStartSpan
	pluginRestartSpan
	lingerSpan

	spanKinds
)

type keys = []attribute.Key

type spanDeclaration struct {
	name string
	kind trace.SpanKind
	// operation is set for a span of the messaging conventions, whose name ends with the topic.
	operation  attribute.KeyValue
	help       string
	attributes keys
}

func declaredSpans() [spanKinds]spanDeclaration {
	pair := func(more ...attribute.Key) keys { return append(keys{topicKey, writerKey, readerKey}, more...) }
	sample := func(more ...attribute.Key) keys { return append(pair(sequenceKey, sizeKey), more...) }
	control := func(more ...attribute.Key) keys { return append(pair(transportKey, locatorKey, samplesKey), more...) }
	return [...]spanDeclaration{
		sendSpan: {name: "send", kind: trace.SpanKindProducer, operation: semconv.MessagingOperationTypeSend,
			help:       "The call of `Write`; error status if it failed. The spans down to `rtps.drop` are its children. Made afterwards, it is the wait of a throttled write, or else an instant.",
			attributes: keys{topicKey, writerKey, sequenceKey, sizeKey, messageIDKey, troubleKey, leftOutKey}},
		throttleSpan: {name: "rtps.throttle",
			help:       "A write's wait for acknowledgements; error status if it gave up. The reader is the one furthest behind.",
			attributes: sample(unacknowledgedBytesKey, lowWatermarkKey, highWatermarkKey, troubleKey)},
		transmitSpan: {name: "rtps.transmit",
			help:       "From the write until the sample was first sent to a reader. It waits for its batch, and for room in the reader's window. History for a late joiner has none.",
			attributes: sample(transportKey, locatorKey)},
		heartbeatSpan: {name: "rtps.heartbeat",
			help:       "From a heartbeat until its answer arrived, or until the writer asked again. At a reader, its arrival.",
			attributes: control(countKey, firstKey, lastKey, answeredKey)},
		ackNackSpan: {name: "rtps.acknack",
			help:       "The arrival of an ACKNACK or NACK_FRAG that confirms the sample or asks for it. At a reader, its sending.",
			attributes: control(countKey, firstKey, missingKey, fragmentsKey)},
		retransmitSpan: {name: "rtps.retransmit",
			help:       "From the request, or the end of the writer's wait for one, until the repair was sent.",
			attributes: sample(transportKey, locatorKey, unaskedKey, fragmentsKey, troubleKey)},
		gapSpan: {name: "rtps.gap",
			help:       "A reader was told to do without samples; error status if it had asked for some that are gone. A root if none of them is traced.",
			attributes: control(firstKey, lastKey, reasonKey, troubleKey, leftOutKey)},
		acknowledgeSpan: {name: "rtps.acknowledge",
			help:       "From the write until a reader confirmed the sample. With the reason `superseded`, the reader may have gone without it.",
			attributes: sample(transportKey, locatorKey, reasonKey)},
		receiveSpan: {name: "receive", kind: trace.SpanKindClient, operation: semconv.MessagingOperationTypeReceive,
			help:       "Takes the place of `send` for a sample that came without a context: from the first request for it, or its first fragment, until it was whole.",
			attributes: sample(messageIDKey, troubleKey, leftOutKey)},
		reassembleSpan: {name: "rtps.reassemble",
			help:       "From the arrival of the first fragment to that of the last.",
			attributes: sample(fragmentsKey)},
		reorderSpan: {name: "rtps.reorder",
			help:       "A whole sample's wait behind a missing one (`hole`), or for the application to make room (`history_full`).",
			attributes: sample(reasonKey)},
		processSpan: {name: "process", kind: trace.SpanKindConsumer, operation: semconv.MessagingOperationTypeProcess,
			help:       "From the sample's arrival until the application was given it. The parent of the application's own spans.",
			attributes: sample(messageIDKey)},
		dropSpan: {name: "rtps.drop",
			help:       "The sample was discarded, by a reader or by a writer's QoS policy plugin; error status if a fault is why. A sample that is not traced gets one, as a root, unless the reader's own QoS or filter is why.",
			attributes: sample(reasonKey, samplesKey, pluginKey, troubleKey, leftOutKey)},
		lostSpan: {name: "rtps.lost",
			help:       "A root with error status: from a reader's request for samples, if it made one, until it gave them up.",
			attributes: pair(firstKey, lastKey, reasonKey, troubleKey, leftOutKey)},

		participantSpan: {name: "discovery.participant",
			help:       "The root of a peer's trace: from its first announcement to the last step within a second of that. Later steps still join the trace.",
			attributes: keys{peerKey, productKey}},
		spdpSpan: {name: "discovery.spdp", help: "That announcement.", attributes: keys{peerKey, transportKey, locatorKey, multicastKey}},
		sedpSpan: {name: "discovery.sedp", help: "The announcement of one of its writers or readers.", attributes: pair(typeKey)},
		matchSpan: {name: "discovery.match",
			help:       "The comparison of a writer and a reader, with any wait for a plugin. A refusal has error status, and a span for each conflict. A root for a pair within one runtime.",
			attributes: pair(fieldKey, offeredKey, requestedKey)},
		peerLostSpan: {name: "discovery.lost",
			help:       "A root, linked to the peer's; error status unless it said goodbye. For a lease that expired, it starts when the peer was last heard.",
			attributes: keys{peerKey, causeKey, leaseKey}},

		configSpan: {name: "config.load", help: "The reading of the configuration, at the start and on a reload; error status if it was faulty."},
		pluginStartSpan: {name: "plugin.start",
			help:       "The launch of a plugin; error status if it failed. The plugin's own spans come under it, or under the `send` of a sample that it judges.",
			attributes: keys{pluginKey, pluginKindKey}},
		pluginRestartSpan: {name: "plugin.restart", help: "An attempt to restart one; error status if it failed.", attributes: keys{pluginKey, pluginKindKey}},
		lingerSpan: {name: "writer.linger",
			help:       "A closed writer's wait for acknowledgements; error status if some never came.",
			attributes: keys{topicKey, writerKey, unacknowledgedSamplesKey}},
	}
}

type metricForm string

const (
	counter   metricForm = "counter"
	gauge     metricForm = "gauge"
	histogram metricForm = "histogram"
)

type metricDeclaration struct {
	name, unit string
	form       metricForm
	help       string
	attributes keys
	// read gives the values of a counter or a gauge.
	read func(*snapshot, observe)
}

const (
	roundTripMetric = "messaging.dds.round_trip.duration"
	latencyMetric   = "messaging.dds.delivery.duration"
)

func declaredMetrics() []metricDeclaration {
	const prefix = "messaging.dds."
	topic, directed := keys{topicKey}, keys{topicKey, directionKey}
	plugin, traffic := keys{pluginKey, pluginKindKey}, keys{transportKey, directionKey}
	return []metricDeclaration{
		{prefix + "samples", "{sample}", counter, "Samples that writers took (sent), and that reached readers whole and in order (received).",
			directed, bothWays(event.SamplesWritten, event.SamplesReceived)},
		{prefix + "payload", "By", counter, "The serialized size of those samples.", directed, bothWays(event.BytesWritten, event.BytesReceived)},
		{prefix + "resent.samples", "{sample}", counter, "Repairs of a sample, or of some of its fragments.", topic, perTopic(event.SamplesResent)},
		{prefix + "resent.payload", "By", counter, "The size of those repairs.", topic, perTopic(event.BytesResent)},
		{prefix + "lost.samples", "{sample}", counter, "Samples that were written during a match and never reached the reader.", topic, perTopic(event.SamplesLost)},
		{prefix + "drops", "{drop}", counter, "Samples that were discarded, or without a topic, datagrams and announcements.", keys{topicKey, reasonKey}, (*snapshot).drops},
		{prefix + "heartbeats", "{submessage}", counter, "HEARTBEAT submessages.", directed, bothWays(event.HeartbeatsSent, event.HeartbeatsReceived)},
		{prefix + "acknacks", "{submessage}", counter, "ACKNACK submessages.", directed, bothWays(event.AckNacksSent, event.AckNacksReceived)},
		{prefix + "nackfrags", "{submessage}", counter, "NACK_FRAG submessages.", directed, bothWays(event.NackFragsSent, event.NackFragsReceived)},
		{prefix + "gaps", "{submessage}", counter, "GAP submessages.", directed, bothWays(event.GapsSent, event.GapsReceived)},
		{prefix + "datagrams", "{datagram}", counter, "Datagrams given to a transport, and got from it.", traffic, perTransport(func(v event.Volume) int64 { return v.Datagrams })},
		{prefix + "network.io", "By", counter, "The size of those datagrams.", traffic, perTransport(func(v event.Volume) int64 { return v.Bytes })},

		{prefix + "throttled.writes", "{write}", counter, "Writes that waited for acknowledgements.", topic, perTopic(event.WritesThrottled)},
		{prefix + "throttled.time", "s", counter, "The time that they waited, counted as each wait ends.", topic, (*snapshot).throttledTime},
		{prefix + "history.samples", "{sample}", gauge, "Samples in the histories of writers, and of readers.", keys{topicKey, roleKey},
			perRole(func(e event.EndpointState) int { return e.Samples })},
		{prefix + "history.unacknowledged", "By", gauge, "What the reader furthest behind has yet to acknowledge, for the topic's writer that is closest to its high watermark.",
			topic, ofFullestWriter(func(e event.EndpointState) int { return e.Unacknowledged })},
		{prefix + "history.watermark.high", "By", gauge, "Above this, that writer is throttled if it is KEEP_ALL.", topic, ofFullestWriter(func(e event.EndpointState) int { return e.High })},
		{prefix + "history.watermark.low", "By", gauge, "At this, it goes on.", topic, ofFullestWriter(func(e event.EndpointState) int { return e.Low })},
		{roundTripMetric, "s", histogram, "From a heartbeat to its answer.", topic, nil},
		{latencyMetric, "s", histogram, "From a sample's source timestamp until it reached the reader, by two clocks. History for a late joiner is left out.", topic, nil},

		{prefix + "peers", "{participant}", gauge, "Remote participants.", nil, func(s *snapshot, observe observe) { observe(float64(s.Peers)) }},
		{prefix + "peers.lost", "{participant}", counter, "Remote participants that have gone.", keys{causeKey}, (*snapshot).lostPeers},
		{prefix + "endpoints", "{endpoint}", gauge, "The application's writers and readers.", keys{topicKey, roleKey}, perRole(func(event.EndpointState) int { return 1 })},
		{prefix + "matches", "{match}", gauge, "Their matches.", keys{topicKey, roleKey}, perRole(func(e event.EndpointState) int { return e.Matches })},
		{prefix + "matches.refused", "{conflict}", counter, "Conflicts for which a writer and a reader were not matched.", keys{topicKey, fieldKey}, (*snapshot).refusals},

		{prefix + "plugin.up", "{plugin}", gauge, "1 while a plugin serves, and 0 while it is down.", plugin, perPlugin(pluginHealth.up)},
		{prefix + "plugin.failures", "{failure}", counter, "Crashes, freezes and failed calls.", plugin, perPlugin(func(h pluginHealth) int { return h.failures })},
		{prefix + "plugin.restarts", "{restart}", counter, "Restarts that succeeded.", plugin, perPlugin(func(h pluginHealth) int { return h.restarts })},
		{prefix + "telemetry.left_out", "{span}", counter, "Spans, or for trouble whole traces, that passed a limit.", keys{reasonKey}, (*snapshot).leftOut},
		{prefix + "telemetry.export.failures", "{export}", counter, "Batches that did not reach a collector or the file.", nil, (*snapshot).exportFailures},
	}
}
