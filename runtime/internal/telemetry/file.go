package telemetry

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"strconv"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/otlpjson"
)

// A fileExporter appends each batch as one line with one write, so that the
// lines of processes that share the file do not mix.
type fileExporter struct {
	file io.WriteCloser
	line jsonLine
}

func (e *fileExporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	e.line = e.line[:0]
	e.line.batch(spans)
	_, err := e.file.Write(e.line)
	return err
}

func (e *fileExporter) Shutdown(context.Context) error { return e.file.Close() }

// A jsonLine is an [otlpjson.Batch] in the making. Going through encoding/json would
// cost as much as recording the spans does.
type jsonLine []byte

// batch groups the runs of spans that share a resource and a scope. A plugin has its own.
func (l *jsonLine) batch(spans []sdktrace.ReadOnlySpan) {
	l.raw(`{"resourceSpans":[`)
	for len(spans) > 0 {
		process, scope := spans[0].Resource(), spans[0].InstrumentationScope()
		l.element().raw(`{"resource":{"attributes":`).attributes(process.Attributes()).raw(`},"schemaUrl":`).text(process.SchemaURL())
		l.raw(`,"scopeSpans":[{"scope":{"name":`).text(scope.Name).raw(`},"schemaUrl":`).text(scope.SchemaURL).raw(`,"spans":[`)
		for ; len(spans) > 0 && spans[0].Resource().Equal(process) && spans[0].InstrumentationScope().Name == scope.Name; spans = spans[1:] {
			l.element().span(spans[0])
		}
		l.raw(`]}]}`)
	}
	l.raw("]}\n")
}

func (l *jsonLine) span(s sdktrace.ReadOnlySpan) {
	l.raw(`{`).ids(s.SpanContext())
	if state := s.SpanContext().TraceState(); state.Len() > 0 {
		l.raw(`,"traceState":`).text(state.String())
	}
	if parent := s.Parent().SpanID(); parent.IsValid() {
		l.raw(`,"parentSpanId":`).hex(parent[:])
	}
	l.raw(`,"name":`).text(s.Name()).raw(`,"kind":`).number(int64(s.SpanKind())) // the API numbers them as OTLP does
	l.raw(`,"startTimeUnixNano":"`).number(s.StartTime().UnixNano()).raw(`","endTimeUnixNano":"`).number(s.EndTime().UnixNano())
	l.raw(`","attributes":`).attributes(s.Attributes())
	if links := s.Links(); len(links) > 0 {
		l.raw(`,"links":[`)
		for _, link := range links {
			l.element().raw(`{`).ids(link.SpanContext).raw(`}`)
		}
		l.raw(`]`)
	}
	if status := s.Status(); status.Code == codes.Error {
		l.raw(`,"status":{"code":`).number(otlpjson.StatusError).raw(`,"message":`).text(status.Description).raw(`}`)
	}
	l.raw(`}`)
}

func (l *jsonLine) ids(span trace.SpanContext) *jsonLine {
	traceID, spanID := span.TraceID(), span.SpanID()
	return l.raw(`"traceId":`).hex(traceID[:]).raw(`,"spanId":`).hex(spanID[:])
}

func (l *jsonLine) attributes(attributes []attribute.KeyValue) *jsonLine {
	l.raw(`[`)
	for _, a := range attributes {
		l.element().raw(`{"key":`).text(string(a.Key))
		switch a.Value.Type() {
		case attribute.BOOL:
			l.raw(`,"value":{"boolValue":`).raw(strconv.FormatBool(a.Value.AsBool()))
		case attribute.INT64:
			l.raw(`,"value":{"intValue":"`).number(a.Value.AsInt64()).raw(`"`)
		default:
			l.raw(`,"value":{"stringValue":`).text(a.Value.String())
		}
		l.raw(`}}`)
	}
	return l.raw(`]`)
}

// element starts one of an array.
func (l *jsonLine) element() *jsonLine {
	if (*l)[len(*l)-1] != '[' {
		l.raw(`,`)
	}
	return l
}

func (l *jsonLine) text(s string) *jsonLine {
	for _, c := range []byte(s) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // which no string makes fail
			return l.raw(string(quoted))
		}
	}
	return l.raw(`"`).raw(s).raw(`"`)
}

func (l *jsonLine) raw(s string) *jsonLine {
	*l = append(*l, s...)
	return l
}

func (l *jsonLine) number(n int64) *jsonLine {
	*l = strconv.AppendInt(*l, n, 10)
	return l
}

func (l *jsonLine) hex(id []byte) *jsonLine {
	*l = append(hex.AppendEncode(append(*l, '"'), id), '"')
	return l
}
