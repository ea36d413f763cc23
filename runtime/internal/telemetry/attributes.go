package telemetry

import (
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// The attributes that the messaging conventions have no name for.
const (
	writerKey    attribute.Key = "messaging.dds.writer"
	readerKey    attribute.Key = "messaging.dds.reader"
	sequenceKey  attribute.Key = "messaging.dds.sequence_number"
	fragmentsKey attribute.Key = "messaging.dds.fragments"
	unaskedKey   attribute.Key = "messaging.dds.unasked"

	unacknowledgedBytesKey   attribute.Key = "messaging.dds.unacknowledged.bytes"
	unacknowledgedSamplesKey attribute.Key = "messaging.dds.unacknowledged.samples"
	lowWatermarkKey          attribute.Key = "messaging.dds.watermark.low"
	highWatermarkKey         attribute.Key = "messaging.dds.watermark.high"

	peerKey      attribute.Key = "messaging.dds.peer.prefix"
	productKey   attribute.Key = "messaging.dds.peer.product"
	locatorKey   attribute.Key = "messaging.dds.peer.locator"
	causeKey     attribute.Key = "messaging.dds.peer.loss_cause"
	multicastKey attribute.Key = "messaging.dds.multicast"
	typeKey      attribute.Key = "messaging.dds.type_name"
	fieldKey     attribute.Key = "messaging.dds.match.field"
	offeredKey   attribute.Key = "messaging.dds.match.offered"
	requestedKey attribute.Key = "messaging.dds.match.requested"

	pluginKey attribute.Key = "messaging.dds.plugin"
)

const maxTextSize = 512

// clean makes text fit to export. Peers choose some of it, and one string that
// is not UTF-8 would cost the whole batch its Protocol Buffers encoding.
func clean(text string) string {
	if len(text) > maxTextSize {
		text = text[:maxTextSize] + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}

func system() attribute.KeyValue { return semconv.MessagingSystemKey.String("dds") }

func topicAttributes(topic string, more ...attribute.KeyValue) []attribute.KeyValue {
	// The room is for what the caller appends.
	attributes := make([]attribute.KeyValue, 0, 10)
	return append(append(attributes, system(), semconv.MessagingDestinationName(clean(topic))), more...)
}

func sampleAttributes(s event.Sample, reader rtps.GUID) []attribute.KeyValue {
	attributes := topicAttributes(s.Topic,
		writerKey.String(s.Writer.String()), readerKey.String(reader.String()), semconv.MessagingMessageBodySize(s.Size))
	if s.Seq > 0 {
		attributes = append(attributes, sequenceKey.Int64(int64(s.Seq)))
	}
	return attributes
}

func messageID(writer rtps.GUID, seq rtps.SequenceNumber) attribute.KeyValue {
	return semconv.MessagingMessageID(writer.String() + "/" + strconv.FormatInt(int64(seq), 10))
}
