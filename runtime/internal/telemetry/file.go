package telemetry

import (
	"context"
	"encoding/json"
	"io"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/gyredds/gyre/internal/otlpjson"
)

// A fileExporter appends each batch as one line with one write, so that the
// lines of processes that share the file do not mix.
type fileExporter struct{ file io.WriteCloser }

func (e fileExporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	if len(spans) == 0 {
		return nil
	}
	line, err := json.Marshal(jsonBatch(spans))
	if err != nil {
		return err
	}
	_, err = e.file.Write(append(line, '\n'))
	return err
}

func (e fileExporter) Shutdown(context.Context) error { return e.file.Close() }

// jsonBatch groups the runs of spans that share a resource and a scope. A plugin has its own.
func jsonBatch(spans []sdktrace.ReadOnlySpan) (batch otlpjson.Batch) {
	for len(spans) > 0 {
		process, scope := spans[0].Resource(), spans[0].InstrumentationScope()
		var run []otlpjson.Span
		for ; len(spans) > 0 && spans[0].Resource().Equal(process) && spans[0].InstrumentationScope().Name == scope.Name; spans = spans[1:] {
			run = append(run, jsonSpan(spans[0]))
		}
		batch.ResourceSpans = append(batch.ResourceSpans, otlpjson.ResourceSpans{
			Resource:   otlpjson.Resource{Attributes: jsonAttributes(process.Attributes())},
			SchemaURL:  process.SchemaURL(),
			ScopeSpans: []otlpjson.ScopeSpans{{Scope: otlpjson.Scope{Name: scope.Name}, SchemaURL: scope.SchemaURL, Spans: run}},
		})
	}
	return batch
}

func jsonSpan(span sdktrace.ReadOnlySpan) otlpjson.Span {
	self := span.SpanContext()
	converted := otlpjson.Span{
		TraceID:    self.TraceID().String(),
		SpanID:     self.SpanID().String(),
		TraceState: self.TraceState().String(),
		Name:       span.Name(),
		Kind:       int(span.SpanKind()), // the API numbers them as OTLP does
		Start:      otlpjson.Int64(span.StartTime().UnixNano()),
		End:        otlpjson.Int64(span.EndTime().UnixNano()),
		Attributes: jsonAttributes(span.Attributes()),
	}
	if parent := span.Parent(); parent.IsValid() {
		converted.ParentSpanID = parent.SpanID().String()
	}
	for _, link := range span.Links() {
		converted.Links = append(converted.Links,
			otlpjson.Link{TraceID: link.SpanContext.TraceID().String(), SpanID: link.SpanContext.SpanID().String()})
	}
	if status := span.Status(); status.Code == codes.Error {
		converted.Status = otlpjson.Status{Code: otlpjson.StatusError, Message: status.Description}
	}
	return converted
}

func jsonAttributes(attributes []attribute.KeyValue) []otlpjson.Attribute {
	converted := make([]otlpjson.Attribute, len(attributes))
	for i, a := range attributes {
		converted[i].Key = string(a.Key)
		switch value := &converted[i].Value; a.Value.Type() {
		case attribute.BOOL:
			value.Bool = new(a.Value.AsBool())
		case attribute.INT64:
			value.Int = new(otlpjson.Int64(a.Value.AsInt64()))
		default:
			value.String = new(a.Value.String())
		}
	}
	return converted
}
