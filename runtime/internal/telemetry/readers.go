package telemetry

import (
	"context"
	"strings"
	"sync"
	"time"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/resource"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/xmlconfig"
)

// openMetrics leaves what it has opened for Close, even if it fails.
func (t *Telemetry) openMetrics(ctx context.Context, config Config, process func() *resource.Resource) error {
	collector, scraped := config.Metrics, config.Prometheus != xmlconfig.ListenRange{}
	if config.MeterProvider != nil {
		if scraped || collector.URL != "" && !collector.FromEnv {
			t.logger.Warn("telemetry: metrics go to the application's provider, and not to Telemetry/Endpoint or Prometheus")
		}
		registration, err := t.register(config.MeterProvider, nil)
		if err == nil {
			t.closers = append(t.closers, func(context.Context) error { return registration.Unregister() })
		}
		return err
	}
	var options []sdkmetric.Option
	durations := &histograms{start: time.Now()}
	if scraped {
		reader, err := t.servePrometheus(ctx, config.Prometheus, durations)
		if err != nil {
			return err
		}
		if reader != nil {
			options = append(options, sdkmetric.WithReader(reader))
		}
	}
	if collector.URL != "" {
		exporter, err := collector.metricExporter(ctx)
		if err != nil {
			return err
		}
		quiet := &quietMetricExporter{Exporter: exporter, to: t.outlet(collector.name()), optional: config.Traces.URL == collector.URL}
		options = append(options, sdkmetric.WithReader(sdkmetric.NewPeriodicReader(quiet,
			sdkmetric.WithInterval(collector.Interval), sdkmetric.WithProducer(durations))))
	}
	if len(options) == 0 {
		return nil
	}
	provider := sdkmetric.NewMeterProvider(append(options,
		sdkmetric.WithResource(process()), sdkmetric.WithCardinalityLimit((maxTopics+2)*int(event.DropReasons)))...)
	t.closers = append(t.closers, provider.Shutdown)
	_, err := t.register(provider, durations)
	return err
}

// A quietMetricExporter deals with its own errors.
type quietMetricExporter struct {
	sdkmetric.Exporter
	to       *outlet
	optional bool // the collector may be there only for spans
	refusal  sync.Once
}

func (e *quietMetricExporter) Export(_ context.Context, metrics *metricdata.ResourceMetrics) error {
	e.to.export(func(ctx context.Context) error {
		err := e.Exporter.Export(ctx, metrics)
		// That is usual: Jaeger takes only spans. The HTTP exporter has no type for its errors.
		if err != nil && e.optional && (status.Code(err) == codes.Unimplemented || strings.Contains(err.Error(), ": 404 ")) {
			e.refusal.Do(func() { e.to.logger.Info("telemetry: the collector takes no metrics") })
			return nil
		}
		return err
	})
	return nil
}
