package telemetry

import (
	"fmt"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// The attributes of the messaging conventions.
const (
	topicKey     = semconv.MessagingDestinationNameKey
	sizeKey      = semconv.MessagingMessageBodySizeKey
	messageIDKey = semconv.MessagingMessageIDKey
)

// Those that the conventions have no name for.
const (
	writerKey    attribute.Key = "messaging.dds.writer"
	readerKey    attribute.Key = "messaging.dds.reader"
	sequenceKey  attribute.Key = "messaging.dds.sequence_number"
	fragmentsKey attribute.Key = "messaging.dds.fragments"
	unaskedKey   attribute.Key = "messaging.dds.unasked"
	transportKey attribute.Key = "messaging.dds.transport"
	reasonKey    attribute.Key = "messaging.dds.reason"
	troubleKey   attribute.Key = "messaging.dds.trouble"
	leftOutKey   attribute.Key = "messaging.dds.left_out"

	countKey    attribute.Key = "messaging.dds.count"
	firstKey    attribute.Key = "messaging.dds.range.first"
	lastKey     attribute.Key = "messaging.dds.range.last"
	missingKey  attribute.Key = "messaging.dds.missing"
	answeredKey attribute.Key = "messaging.dds.answered"
	samplesKey  attribute.Key = "messaging.dds.samples"

	unacknowledgedBytesKey   attribute.Key = "messaging.dds.unacknowledged.bytes"
	unacknowledgedSamplesKey attribute.Key = "messaging.dds.unacknowledged.samples"
	lowWatermarkKey          attribute.Key = "messaging.dds.watermark.low"
	highWatermarkKey         attribute.Key = "messaging.dds.watermark.high"

	peerKey      attribute.Key = "messaging.dds.peer.prefix"
	productKey   attribute.Key = "messaging.dds.peer.product"
	locatorKey   attribute.Key = "messaging.dds.peer.locator"
	causeKey     attribute.Key = "messaging.dds.peer.loss_cause"
	leaseKey     attribute.Key = "messaging.dds.peer.lease"
	multicastKey attribute.Key = "messaging.dds.multicast"
	typeKey      attribute.Key = "messaging.dds.type_name"
	fieldKey     attribute.Key = "messaging.dds.match.field"
	offeredKey   attribute.Key = "messaging.dds.match.offered"
	requestedKey attribute.Key = "messaging.dds.match.requested"

	pluginKey     attribute.Key = "messaging.dds.plugin"
	pluginKindKey attribute.Key = "messaging.dds.plugin_kind"
	directionKey  attribute.Key = "messaging.dds.direction"
	roleKey       attribute.Key = "messaging.dds.role"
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

// about names an event's writer and reader, as far as they are known.
func about(writer, reader rtps.GUID, more ...attribute.KeyValue) []attribute.KeyValue {
	attributes := make([]attribute.KeyValue, 0, 12) // with room for what callers append
	if writer != (rtps.GUID{}) {
		attributes = append(attributes, writerKey.String(writer.String()))
	}
	if reader != (rtps.GUID{}) {
		attributes = append(attributes, readerKey.String(reader.String()))
	}
	return append(attributes, more...)
}

func aboutSample(s event.Sample, reader rtps.GUID, more ...attribute.KeyValue) []attribute.KeyValue {
	attributes := about(s.Writer, reader, sizeKey.Int(s.Size))
	if s.Seq > 0 {
		attributes = append(attributes, number(sequenceKey, s.Seq))
	}
	return append(attributes, more...)
}

func number(key attribute.Key, seq rtps.SequenceNumber) attribute.KeyValue {
	return key.Int64(int64(seq))
}

// word makes a value of a reason or a cause.
func word(key attribute.Key, value fmt.Stringer) attribute.KeyValue {
	return key.String(strings.ReplaceAll(value.String(), " ", "_"))
}

// via says how the other end is reached, if that is known.
func via(l rtps.Locator, more ...attribute.KeyValue) []attribute.KeyValue {
	if l.Kind != 0 {
		more = append(more, transport(l.Kind))
	}
	if l.Kind != 0 && l.Kind != -1 {
		more = append(more, locatorKey.String(l.String()))
	}
	return more
}

// transport is "local" within the runtime, and a number for a plugin's own kind of locator.
func transport(kind rtps.LocatorKind) attribute.KeyValue {
	switch kind {
	case rtps.LocatorUDPv4, rtps.LocatorUDPv6:
		return transportKey.String("udp")
	case rtps.LocatorTCPv4, rtps.LocatorTCPv6:
		return transportKey.String("tcp")
	case rtps.LocatorQUIC:
		return transportKey.String("quic")
	case rtps.LocatorNATS:
		return transportKey.String("nats")
	case 0, -1:
		return transportKey.String("local")
	default:
		return transportKey.String(strconv.Itoa(int(kind)))
	}
}

func aboutPlugin(p event.Plugin) []attribute.KeyValue {
	return []attribute.KeyValue{pluginKey.String(clean(p.Name)), pluginKindKey.String(string(p.Kind))}
}

func messageID(writer rtps.GUID, seq rtps.SequenceNumber) attribute.KeyValue {
	return messageIDKey.String(writer.String() + "/" + strconv.FormatInt(int64(seq), 10))
}
