package dds

import (
	"os"

	"go.opentelemetry.io/otel/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/runtime/internal/telemetry"
	"github.com/gyredds/gyre/xmlconfig"
)

// WithTracerProvider records spans with the application's provider, instead of
// exporting them as the configuration says. Give it a [Sampler]. Its processors
// may be called with the runtime's locks held, so they must batch, and not block.
// The application shuts it down, after closing the runtime.
func WithTracerProvider(provider trace.TracerProvider) Option {
	return func(o *options) { o.tracerProvider = provider }
}

// WithMeterProvider is like [WithTracerProvider] for metrics. The counters and
// gauges are read when the provider collects, until the runtime is closed.
func WithMeterProvider(provider metric.MeterProvider) Option {
	return func(o *options) { o.meterProvider = provider }
}

// Sampler returns a sampler that keeps Gyre's spans, and leaves all others to base.
//
// Gyre starts a span only once it has chosen to: because the parent is sampled,
// by Telemetry/SampleRatio, or because of trouble. Any other sampler would thin
// those out again, and lose the traces of repairs and refused matches.
func Sampler(base sdktrace.Sampler) sdktrace.Sampler { return telemetry.Sampler{Base: base} }

func (rt *Runtime) configureTelemetry(config *xmlconfig.Config) telemetry.Config {
	getenv := rt.request.Getenv
	if getenv == nil {
		getenv = os.Getenv
	}
	return telemetry.Configure(config, getenv, rt.log.Logger)
}
