package telemetry

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/sdk/instrumentation"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"

	"github.com/gyredds/gyre/internal/event"
)

const buckets = 23

// bucketBounds run from a microsecond to ten seconds, in steps of 1, 2 and 5. The
// last bucket has none.
func bucketBounds() (bounds [buckets - 1]time.Duration) {
	for i, decade := 0, time.Microsecond; i < len(bounds); i++ {
		if bounds[i] = [...]time.Duration{decade, 2 * decade, 5 * decade}[i%3]; i%3 == 2 {
			decade *= 10
		}
	}
	return bounds
}

func boundsInSeconds() (seconds []float64) {
	for _, bound := range bucketBounds() {
		seconds = append(seconds, bound.Seconds())
	}
	return seconds
}

// A recorder returns what records the durations of a topic. The measurement of a
// traced sample is an exemplar. A negative one, from a clock that is ahead, is 0.
type recorder func(topic string) event.Histogram

// recordWith is for an application's provider, which takes histograms in no other way.
func recordWith(h metric.Float64Histogram) recorder {
	return func(topic string) event.Histogram {
		options := []metric.RecordOption{metric.WithAttributeSet(attribute.NewSet(topicKey.String(topic)))}
		return func(durations []time.Duration, last event.Trace) {
			for i, d := range durations {
				ctx := context.Background()
				if i == len(durations)-1 && last != (event.Trace{}) {
					ctx = Continue(ctx, last)
				}
				h.Record(ctx, max(d, 0).Seconds(), options...)
			}
		}
	}
}

// histograms are kept here and produced for the SDK's readers, since its own take
// a third of what receiving a sample does.
type histograms struct {
	start time.Time
	mu    sync.Mutex
	all   []*distribution
}

type distribution struct {
	metric, topic string
	bounds        [buckets - 1]time.Duration

	mu        sync.Mutex
	counts    [buckets]uint64
	sum       float64 // in nanoseconds
	exemplars [buckets]metricdata.Exemplar[float64]
}

func (h *histograms) recorder(metric string) recorder {
	return func(topic string) event.Histogram {
		d := &distribution{metric: metric, topic: topic, bounds: bucketBounds()}
		h.mu.Lock()
		defer h.mu.Unlock()
		h.all = append(h.all, d)
		return d.record
	}
}

func (d *distribution) record(durations []time.Duration, last event.Trace) {
	d.mu.Lock()
	defer d.mu.Unlock()
	bucket, duration := 0, time.Duration(0)
	for _, duration = range durations {
		duration = max(duration, 0)
		for bucket > 0 && duration <= d.bounds[bucket-1] { // it is mostly near the one before
			bucket--
		}
		for bucket < len(d.bounds) && duration > d.bounds[bucket] {
			bucket++
		}
		d.counts[bucket]++
		d.sum += float64(duration)
	}
	if last != (event.Trace{}) {
		d.exemplars[bucket] = metricdata.Exemplar[float64]{
			Time: time.Now(), Value: duration.Seconds(), TraceID: slices.Clone(last.TraceID[:]), SpanID: slices.Clone(last.SpanID[:]),
		}
	}
}

// Produce implements the SDK's Producer.
func (h *histograms) Produce(context.Context) ([]metricdata.ScopeMetrics, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	points := map[string][]metricdata.HistogramDataPoint[float64]{}
	for _, d := range h.all {
		if point := d.point(h.start); point.Count > 0 {
			points[d.metric] = append(points[d.metric], point)
		}
	}
	scope := metricdata.ScopeMetrics{Scope: instrumentation.Scope{Name: scopeName, SchemaURL: semconv.SchemaURL}}
	for _, d := range declaredMetrics() {
		if len(points[d.name]) > 0 {
			scope.Metrics = append(scope.Metrics, metricdata.Metrics{
				Name: d.name, Description: d.help, Unit: d.unit,
				Data: metricdata.Histogram[float64]{Temporality: metricdata.CumulativeTemporality, DataPoints: points[d.name]},
			})
		}
	}
	return []metricdata.ScopeMetrics{scope}, nil
}

func (d *distribution) point(start time.Time) metricdata.HistogramDataPoint[float64] {
	d.mu.Lock()
	defer d.mu.Unlock()
	point := metricdata.HistogramDataPoint[float64]{
		Attributes: attribute.NewSet(topicKey.String(d.topic)), StartTime: start, Time: time.Now(),
		Bounds: boundsInSeconds(), BucketCounts: slices.Clone(d.counts[:]), Sum: d.sum / 1e9,
	}
	for i := range buckets {
		point.Count += point.BucketCounts[i]
		if exemplar := d.exemplars[i]; exemplar.TraceID != nil {
			point.Exemplars = append(point.Exemplars, exemplar)
		}
	}
	return point
}
