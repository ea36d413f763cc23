package protocol

import (
	"errors"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/sdk/instrumentation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	commonpb "go.opentelemetry.io/proto/otlp/common/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"
)

// The limits of a span, as plugin.proto gives them.
const (
	maxSpanBytes = 32 << 10
	maxSpanItems = 128 // events, and links
)

// DecodeSpans checks a plugin's spans, and returns those that are within the
// limits and that allow lets through. service names the program.
func DecodeSpans(otlp []byte, service string, allow func() bool) (spans []sdktrace.ReadOnlySpan, leftOut uint32, err error) {
	var data tracepb.TracesData
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(otlp, &data); err != nil {
		return nil, 0, err
	}
	for _, group := range data.GetResourceSpans() {
		var origin *resource.Resource
		resourceSize := proto.Size(group.GetResource())
		for _, scoped := range group.GetScopeSpans() {
			scope := instrumentation.Scope{Name: scoped.GetScope().GetName(), Version: scoped.GetScope().GetVersion()}
			for _, m := range scoped.GetSpans() {
				size := resourceSize + len(scope.Name) + len(scope.Version) + proto.Size(m)
				if size > maxSpanBytes || max(len(m.GetEvents()), len(m.GetLinks())) > maxSpanItems || !allow() {
					leftOut++
					continue
				}
				span, err := decodeSpan(m)
				if err != nil {
					return nil, 0, err
				}
				if origin == nil {
					attributes := decodeAttributes(group.GetResource().GetAttributes())
					origin = resource.NewSchemaless(append(attributes, attribute.String("service.name", service))...)
				}
				span.Resource, span.InstrumentationScope = origin, scope
				spans = append(spans, span.Snapshot())
			}
		}
	}
	return spans, leftOut, nil
}

// decodeSpan returns a stub, the only way that the SDK has to make a finished span.
func decodeSpan(m *tracepb.Span) (tracetest.SpanStub, error) {
	span := tracetest.SpanStub{
		Name:        m.GetName(),
		SpanContext: decodeSpanContext(m.GetTraceId(), m.GetSpanId(), m.GetTraceState()),
		Parent:      decodeSpanContext(m.GetTraceId(), m.GetParentSpanId(), ""),
		SpanKind:    trace.ValidateSpanKind(trace.SpanKind(m.GetKind())),
		StartTime:   decodeTime(m.GetStartTimeUnixNano()), EndTime: decodeTime(m.GetEndTimeUnixNano()),
		Attributes: decodeAttributes(m.GetAttributes()),

		DroppedAttributes: int(m.GetDroppedAttributesCount()),
		DroppedEvents:     int(m.GetDroppedEventsCount()),
		DroppedLinks:      int(m.GetDroppedLinksCount()),
	}
	if !span.SpanContext.IsValid() {
		return span, errors.New("a span lacks an id")
	}
	if span.Parent.IsValid() {
		span.Parent = span.Parent.WithRemote(m.GetFlags()&uint32(tracepb.SpanFlags_SPAN_FLAGS_CONTEXT_IS_REMOTE_MASK) != 0)
	}
	switch m.GetStatus().GetCode() {
	case tracepb.Status_STATUS_CODE_OK:
		span.Status.Code = codes.Ok
	case tracepb.Status_STATUS_CODE_ERROR:
		span.Status = sdktrace.Status{Code: codes.Error, Description: m.GetStatus().GetMessage()}
	default:
	}
	for _, event := range m.GetEvents() {
		span.Events = append(span.Events, sdktrace.Event{
			Name: event.GetName(), Time: decodeTime(event.GetTimeUnixNano()), Attributes: decodeAttributes(event.GetAttributes()),
		})
	}
	for _, link := range m.GetLinks() {
		if target := decodeSpanContext(link.GetTraceId(), link.GetSpanId(), link.GetTraceState()); target.IsValid() {
			span.Links = append(span.Links, sdktrace.Link{SpanContext: target, Attributes: decodeAttributes(link.GetAttributes())})
		}
	}
	return span, nil
}

// decodeSpanContext returns an invalid one unless it is given both ids.
func decodeSpanContext(traceID, spanID []byte, state string) trace.SpanContext {
	if len(traceID) != len(trace.TraceID{}) || len(spanID) != len(trace.SpanID{}) {
		return trace.SpanContext{}
	}
	parsed, _ := trace.ParseTraceState(state) // W3C has a faulty one discarded
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: trace.TraceID(traceID), SpanID: trace.SpanID(spanID), TraceFlags: trace.FlagsSampled, TraceState: parsed,
	})
}

func decodeTime(nanoseconds uint64) time.Time { return time.Unix(0, int64(nanoseconds)) }

func decodeAttributes(messages []*commonpb.KeyValue) (attributes []attribute.KeyValue) {
	for _, m := range messages {
		if value := decodeValue(m.GetValue()); m.GetKey() != "" && value.Type() != attribute.EMPTY {
			attributes = append(attributes, attribute.KeyValue{Key: attribute.Key(m.GetKey()), Value: value})
		}
	}
	return attributes
}

func decodeValue(m *commonpb.AnyValue) attribute.Value {
	switch value := m.GetValue().(type) {
	case *commonpb.AnyValue_StringValue:
		return attribute.StringValue(value.StringValue)
	case *commonpb.AnyValue_BoolValue:
		return attribute.BoolValue(value.BoolValue)
	case *commonpb.AnyValue_IntValue:
		return attribute.Int64Value(value.IntValue)
	case *commonpb.AnyValue_DoubleValue:
		return attribute.Float64Value(value.DoubleValue)
	}
	if items := m.GetArrayValue().GetValues(); len(items) > 0 {
		switch items[0].GetValue().(type) {
		case *commonpb.AnyValue_StringValue:
			return attribute.StringSliceValue(each(items, (*commonpb.AnyValue).GetStringValue))
		case *commonpb.AnyValue_BoolValue:
			return attribute.BoolSliceValue(each(items, (*commonpb.AnyValue).GetBoolValue))
		case *commonpb.AnyValue_IntValue:
			return attribute.Int64SliceValue(each(items, (*commonpb.AnyValue).GetIntValue))
		case *commonpb.AnyValue_DoubleValue:
			return attribute.Float64SliceValue(each(items, (*commonpb.AnyValue).GetDoubleValue))
		}
	}
	return attribute.Value{}
}

func each[T any](items []*commonpb.AnyValue, get func(*commonpb.AnyValue) T) []T {
	values := make([]T, len(items))
	for i, item := range items {
		values[i] = get(item)
	}
	return values
}
