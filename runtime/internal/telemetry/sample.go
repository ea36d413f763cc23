package telemetry

import (
	"context"
	"math/rand/v2"
	"reflect"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// A Sender starts the spans of one writer's writes. Start is not safe for concurrent use.
type Sender struct {
	*Telemetry
	topic  string
	writer rtps.GUID
	// dice goes round by the golden ratio, which spreads the chosen writes evenly and in
	// step with no period, for less than a random number costs.
	dice uint64
	// spanless is a context that has no span. To look again at each write of a loop
	// would cost more than all else here.
	spanless context.Context
}

// NewSender returns nil if there are no spans.
func (t *Telemetry) NewSender(topic string, writer rtps.GUID) *Sender {
	if t.tracer == nil {
		return nil
	}
	return &Sender{Telemetry: t, topic: topic, writer: writer, dice: rand.Uint64(), spanless: context.Background()}
}

// Start decides whether a write is traced, and if so returns its span. A span in ctx
// is the parent, and its decision stands; without one the ratio decides.
//
// It sets the context that is to travel with the sample, or else that of the
// application's span, which a trace that is made afterwards links to.
func (s *Sender) Start(ctx context.Context, trail *event.Trace) trace.Span {
	sampling := s.sampling.Load()
	byRatio, chosen := true, false
	if ctx != s.spanless {
		if parent := trace.SpanContextFromContext(ctx); parent.IsValid() {
			*trail, byRatio, chosen = traceOf(parent), sampling.IgnoreParent, parent.IsSampled()
		} else if isStandard(ctx) {
			s.spanless = ctx
		}
	}
	if byRatio {
		const golden = 0x9e3779b97f4a7c15
		s.dice += golden
		chosen = float64(s.dice>>11)/(1<<53) < sampling.Ratio
	}
	if !chosen {
		return nil
	}
	span := s.start(ctx, sendSpan, s.topic, about(s.writer, rtps.GUID{}))
	if !span.IsRecording() || !span.SpanContext().IsSampled() {
		return nil
	}
	*trail = traceOf(span.SpanContext())
	return span
}

// isStandard is true of the contexts that are sure to be comparable, and never to
// change. Some frameworks use their own again for the next request.
func isStandard(ctx context.Context) bool {
	t := reflect.TypeOf(ctx)
	return t.Kind() == reflect.Pointer && (t.Elem().PkgPath() == "context" || t.Elem().PkgPath() == "os/signal")
}

// End ends the span of a traced write. If that failed before it was given a
// sequence number, seq is 0.
func (s *Sender) End(span trace.Span, seq rtps.SequenceNumber, size int, err error) {
	span.SetAttributes(sizeKey.Int(size))
	if seq > 0 {
		span.SetAttributes(number(sequenceKey, seq), messageID(s.writer, seq))
	}
	markFailure(span, err)
	span.End()
}

// Process records the time from a traced sample's arrival until now, when the
// application is first given it, and returns a context that continues the trace.
// It does that even if there are no spans here.
//
// Over the rate limit the context has no trace at all. Otherwise a peer could
// still force spans on whatever the application does with the sample.
func (t *Telemetry) Process(s event.Sample, reader rtps.GUID, arrived time.Time, first bool) context.Context {
	now, span := time.Now(), sampleContext(s.Trace).WithRemote(true)
	if !span.IsValid() || !t.limits.samples.allow(now) {
		return context.Background()
	}
	if t.tracer != nil && first {
		span = t.record(finished{kind: processSpan, topic: s.Topic, parent: span, start: arrived, end: now},
			aboutSample(s, reader, messageID(s.Writer, s.Seq))...)
	}
	return trace.ContextWithSpanContext(context.Background(), span)
}

// Continue returns ctx with the root span of a traced sample.
func Continue(ctx context.Context, sample event.Trace) context.Context {
	return trace.ContextWithSpanContext(ctx, sampleContext(sample))
}

func sampleContext(sample event.Trace) trace.SpanContext {
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: sample.TraceID, SpanID: sample.SpanID, TraceFlags: trace.FlagsSampled,
	})
}

func traceOf(span trace.SpanContext) event.Trace {
	return event.Trace{TraceID: span.TraceID(), SpanID: span.SpanID()}
}
