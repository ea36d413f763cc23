package plugins

import (
	"context"
	"os"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

const (
	maxQueuedSpans = 4096
	maxSpansAtOnce = 256
	// flushTimeout fits, after closeTimeout, in the time that the host gives.
	flushTimeout = 500 * time.Millisecond
)

// A spanQueue is a span processor that keeps spans until the host takes them.
type spanQueue struct {
	installed atomic.Bool
	spans     chan sdktrace.ReadOnlySpan
	leftOut   atomic.Uint32
	// asking can be sent to while the host waits, and so has all that was taken.
	asking chan struct{}
}

func newSpanQueue() *spanQueue {
	return &spanQueue{spans: make(chan sdktrace.ReadOnlySpan, maxQueuedSpans), asking: make(chan struct{})}
}

func (q *spanQueue) install() {
	if q.installed.Swap(true) {
		return
	}
	limits := sdktrace.NewSpanLimits()
	limits.AttributeValueLengthLimit = 2000
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(q), sdktrace.WithRawSpanLimits(limits),
		sdktrace.WithResource(resource.NewSchemaless(attribute.Int("process.pid", os.Getpid())))))
}

func (*spanQueue) OnStart(context.Context, sdktrace.ReadWriteSpan) {}
func (*spanQueue) ForceFlush(context.Context) error                { return nil }
func (*spanQueue) Shutdown(context.Context) error                  { return nil }

func (q *spanQueue) OnEnd(span sdktrace.ReadOnlySpan) {
	select {
	case q.spans <- span:
	default:
		q.leftOut.Add(1)
	}
}

func (q *spanQueue) take(ctx context.Context) (*pluginv1.TakeSpansResponse, error) {
	var batch []sdktrace.ReadOnlySpan
	for len(batch) == 0 {
		select {
		case span := <-q.spans:
			batch = append(batch, span)
		case <-q.asking:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	for range min(len(q.spans), maxSpansAtOnce-1) { // the host makes one call at a time
		batch = append(batch, <-q.spans)
	}
	var encoder spanEncoder
	if otlptrace.NewUnstarted(&encoder).ExportSpans(ctx, batch) != nil || len(encoder.otlp) > protocol.MaxControlMessage-64 {
		encoder.otlp = nil
		q.leftOut.Add(uint32(len(batch)))
	}
	return &pluginv1.TakeSpansResponse{Otlp: encoder.otlp, LeftOut: q.leftOut.Swap(0)}, nil
}

// flush waits until the host has all the spans.
func (q *spanQueue) flush() {
	timeout := time.After(flushTimeout)
	for empty := !q.installed.Load(); !empty; {
		empty = len(q.spans) == 0
		select {
		case q.asking <- struct{}{}:
		case <-timeout:
			return
		}
	}
}

// A spanEncoder is the client of an OTLP exporter, and keeps what that would send.
type spanEncoder struct{ otlp []byte }

func (*spanEncoder) Start(context.Context) error { return nil }
func (*spanEncoder) Stop(context.Context) error  { return nil }

func (e *spanEncoder) UploadTraces(_ context.Context, spans []*tracepb.ResourceSpans) (err error) {
	data := &tracepb.TracesData{ResourceSpans: spans}
	repairText(data.ProtoReflect())
	e.otlp, err = proto.Marshal(data)
	return err
}

// repairText makes the strings of an OTLP message UTF-8, as protobuf insists.
func repairText(message protoreflect.Message) {
	for field, value := range message.Range {
		switch {
		case field.IsList() && field.Message() != nil:
			for i := range value.List().Len() {
				repairText(value.List().Get(i).Message())
			}
		case field.Message() != nil:
			repairText(value.Message())
		case field.Kind() == protoreflect.StringKind && !field.IsList():
			message.Set(field, protoreflect.ValueOfString(protocol.Text(value.String())))
		}
	}
}
