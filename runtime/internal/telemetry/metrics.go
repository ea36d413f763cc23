package telemetry

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"

	"github.com/gyredds/gyre/internal/event"
)

const (
	// maxTopics bounds the series. No other attribute has values that peers choose.
	maxTopics   = 500
	otherTopics = "_OTHER"
)

// metrics keeps its own counts, which the SDK reads when it collects. Calling the
// SDK for each sample would cost ten times as much.
type metrics struct {
	roundTrip, latency recorder
	census             atomic.Pointer[func() event.Census]
	lostPeers          [event.LossCauses]atomic.Int64

	mu       sync.RWMutex
	topics   map[string]*event.Meter // by label, and "" for what has no topic
	refusals map[refusal]int
	plugins  map[event.Plugin]pluginHealth
}

type refusal struct{ topic, field string }

type pluginHealth struct {
	down               bool
	failures, restarts int
}

func (h pluginHealth) up() int {
	if h.down {
		return 0
	}
	return 1
}

// register makes an instrument of each declared metric. The histograms are those
// given, unless that is nil.
func (t *Telemetry) register(provider metric.MeterProvider, own *histograms) (metric.Registration, error) {
	m := &metrics{topics: map[string]*event.Meter{"": {}}, refusals: map[refusal]int{}, plugins: map[event.Plugin]pluginHealth{}}
	meter, declared := provider.Meter(scopeName, metric.WithSchemaURL(semconv.SchemaURL)), declaredMetrics()
	recorders, instruments := map[string]recorder{}, make([]metric.Float64Observable, len(declared))
	var observed []metric.Observable
	var errs []error
	for i, d := range declared {
		var err error
		switch unit, help := metric.WithUnit(d.unit), metric.WithDescription(d.help); d.form {
		case histogram:
			if recorders[d.name] = own.recorder(d.name); own == nil {
				var h metric.Float64Histogram
				h, err = meter.Float64Histogram(d.name, unit, help, metric.WithExplicitBucketBoundaries(boundsInSeconds()...))
				recorders[d.name] = recordWith(h)
			}
		case counter:
			instruments[i], err = meter.Float64ObservableCounter(d.name, unit, help)
		case gauge:
			instruments[i], err = meter.Float64ObservableGauge(d.name, unit, help)
		}
		if errs = append(errs, err); d.read != nil {
			observed = append(observed, instruments[i])
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	m.roundTrip, m.latency, t.metrics = recorders[roundTripMetric], recorders[latencyMetric], m
	return meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		s := t.snapshot()
		for i, d := range declared {
			if d.read != nil {
				d.read(s, func(value float64, attributes ...attribute.KeyValue) {
					o.ObserveFloat64(instruments[i], value, metric.WithAttributes(attributes...))
				})
			}
		}
		return nil
	}, observed...)
}

// Meter returns what gives each topic its meter, or nil if there are no metrics.
func (t *Telemetry) Meter() func(topic string) *event.Meter {
	if t.metrics == nil {
		return nil
	}
	return t.metrics.meter
}

// Watch says where the gauges come from.
func (t *Telemetry) Watch(census func() event.Census) {
	if t.metrics != nil {
		t.metrics.census.Store(&census)
	}
}

func (m *metrics) meter(topic string) *event.Meter {
	topic = clean(topic)
	m.mu.RLock()
	meter := m.topics[m.label(topic)]
	m.mu.RUnlock()
	if meter != nil {
		return meter
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	label := m.label(topic)
	if m.topics[label] == nil {
		m.topics[label] = &event.Meter{RoundTrip: m.roundTrip(label), Latency: m.latency(label)}
	}
	return m.topics[label]
}

// label returns the name under which a clean topic is counted. The lock is held.
func (m *metrics) label(topic string) string {
	if m.topics[topic] == nil && len(m.topics) > maxTopics {
		return otherTopics
	}
	return topic
}

func (m *metrics) count(at time.Time, e event.Event) {
	switch e := e.(type) {
	case event.Resent:
		meter := m.meter(e.Topic)
		meter.Add(event.SamplesResent, 1)
		meter.Add(event.BytesResent, e.Bytes)
	case event.Throttled:
		meter := m.meter(e.Topic)
		meter.Add(event.WritesThrottled, 1)
		meter.Add(event.NanosecondsThrottled, int(at.Sub(e.Since)))
	case event.Lost:
		m.meter(e.Topic).Add(event.SamplesLost, int(min(e.Last-e.First+1, 1<<31-1)))
	case event.Dropped:
		m.meter(e.Topic).Drop(e.Reason, 1)
	case event.NotAdmitted:
		m.meter(e.Topic).Drop(reasonFor(e), e.Samples)
	case event.PeerLost:
		m.lostPeers[e.Cause].Add(1)
	case event.Refused:
		m.mu.Lock()
		defer m.mu.Unlock()
		m.refusals[refusal{m.label(clean(e.Topic)), e.Field}]++
	case event.PluginStarted:
		m.updatePlugin(e.Plugin, func(*pluginHealth) {})
	case event.PluginFailed:
		m.updatePlugin(e.Plugin, func(h *pluginHealth) { h.down, h.failures = h.down || e.Down, h.failures+1 })
	case event.PluginRestarted:
		if e.Err == nil {
			m.updatePlugin(e.Plugin, func(h *pluginHealth) { h.down, h.restarts = false, h.restarts+1 })
		}
	}
}

func (m *metrics) updatePlugin(p event.Plugin, update func(*pluginHealth)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	health := m.plugins[p]
	update(&health)
	m.plugins[p] = health
}
