package dds_test

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/gyredds/gyre/runtime/dds"
)

// An observed node has providers whose output the test reads. Its application's
// own spans are never sampled.
type observed struct {
	*node
	tracing *sdktrace.TracerProvider
	metrics *sdkmetric.ManualReader
}

// A collector has the spans of several nodes.
type collector struct{ *tracetest.SpanRecorder }

func newCollector() collector { return collector{tracetest.NewSpanRecorder()} }

func (w *world) observed(c collector, telemetry string, options ...dds.Option) observed {
	w.t.Helper()
	o := observed{
		tracing: sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(c), sdktrace.WithSampler(dds.Sampler(sdktrace.NeverSample()))),
		metrics: sdkmetric.NewManualReader(),
	}
	o.node = w.start(w.NewHost(), append([]dds.Option{
		dds.WithConfig("<Telemetry>" + telemetry + "</Telemetry>"), dds.WithLogger(slog.New(slog.DiscardHandler)),
		dds.WithTracerProvider(o.tracing), dds.WithMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(o.metrics))),
	}, options...)...)
	return o
}

const (
	onlyTrouble = "<SampleRatio>0</SampleRatio>"
	everything  = "<SampleRatio>1</SampleRatio>"
)

// link matches a writer with a reader, and lets discovery fall silent.
func link(t *testing.T, writer *writer, reader *reader) (*writer, *reader) {
	t.Helper()
	awaitReaders(t, writer, 1)
	pass(2 * time.Second)
	return writer, reader
}

type span struct{ sdktrace.ReadOnlySpan }

func (s span) attribute(name string) string {
	attributes := attribute.NewSet(s.Attributes()...)
	if value, ok := attributes.Value(attribute.Key("messaging.dds." + name)); ok {
		return value.String()
	}
	return ""
}

func (s span) linksTo(other span) bool {
	return slices.ContainsFunc(s.Links(), func(l sdktrace.Link) bool { return l.SpanContext.SpanID() == other.SpanContext().SpanID() })
}

func (c collector) named(name string) (found []span) {
	pass(time.Second) // steps are recorded in batches
	for _, s := range c.Ended() {
		if s.Name() == name {
			found = append(found, span{s})
		}
	}
	return found
}

func (c collector) one(t *testing.T, name string) span {
	t.Helper()
	found := c.named(name)
	if len(found) != 1 {
		t.Fatalf("got %d spans named %q, want one", len(found), name)
	}
	return found[0]
}

// story tells a trace a span a line, with its times since the root's start and
// those of the given attributes that it has.
func (c collector) story(root span, attributes ...string) (lines []string) {
	spans := slices.DeleteFunc(c.Ended(), func(s sdktrace.ReadOnlySpan) bool { return s.SpanContext().TraceID() != root.SpanContext().TraceID() })
	slices.SortStableFunc(spans, func(a, b sdktrace.ReadOnlySpan) int {
		return cmp.Or(a.StartTime().Compare(b.StartTime()), a.EndTime().Compare(b.EndTime()))
	})
	for _, s := range spans {
		words := []string{s.Name(), fmt.Sprintf("%v..%v", s.StartTime().Sub(root.StartTime()), s.EndTime().Sub(root.StartTime()).Truncate(time.Microsecond))}
		for _, name := range attributes {
			if value := (span{s}).attribute(name); value != "" {
				words = append(words, name+"="+value)
			}
		}
		if s.Status().Code == codes.Error {
			words = append(words, "failed")
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return lines
}

func (o observed) collect() []metricdata.Metrics {
	var all metricdata.ResourceMetrics
	check(o.t, o.metrics.Collect(o.t.Context(), &all))
	return all.ScopeMetrics[0].Metrics
}

// value adds up the series of a counter or gauge that have all the given values among their attributes.
func (o observed) value(name string, values ...string) (sum float64) {
	for _, m := range o.collect() {
		var points []metricdata.DataPoint[float64]
		switch data := m.Data.(type) {
		case metricdata.Sum[float64]:
			points = data.DataPoints
		case metricdata.Gauge[float64]:
			points = data.DataPoints
		}
		for _, p := range points {
			lacks := func(value string) bool {
				return !slices.ContainsFunc(p.Attributes.ToSlice(), func(a attribute.KeyValue) bool { return a.Value.AsString() == value })
			}
			if m.Name == "messaging.dds."+name && !slices.ContainsFunc(values, lacks) {
				sum += p.Value
			}
		}
	}
	return sum
}

// histogram returns that of the scenarios' topic.
func (o observed) histogram(name string) metricdata.HistogramDataPoint[float64] {
	for _, m := range o.collect() {
		if data, ok := m.Data.(metricdata.Histogram[float64]); ok && m.Name == "messaging.dds."+name {
			for _, p := range data.DataPoints {
				if topic, _ := p.Attributes.Value("messaging.destination.name"); topic.AsString() == "messages" {
					return p
				}
			}
		}
	}
	return metricdata.HistogramDataPoint[float64]{}
}
