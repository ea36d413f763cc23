// Package telemetry turns what the runtime does into OpenTelemetry spans, and
// exports them. docs/telemetry.md lists the spans and their attributes.
//
// Sampling is decided here, before the SDK is called, because a span costs more
// than a small sample does. The global providers are neither read nor set.
package telemetry

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"
	"go.opentelemetry.io/otel/trace"
)

const (
	scopeName    = "github.com/gyredds/gyre"
	closeTimeout = 5 * time.Second
)

// Config says where spans go, and how many.
type Config struct {
	Endpoint string // the URL of an OTLP/HTTP collector
	File     string // appended to as OTLP JSON, a batch a line

	// ServiceName defaults to OTEL_SERVICE_NAME, then to the program's name.
	ServiceName string
	// SampleRatio is the share, from 0 to 1, of the writes outside any trace
	// that start one.
	SampleRatio float64
	// Logger is told of lost spans. It may be nil.
	Logger *slog.Logger
}

// Telemetry records spans. Its methods are safe for concurrent use, and only
// Close waits for I/O. A nil *Telemetry records nothing.
type Telemetry struct {
	provider *sdktrace.TracerProvider
	queues   []*queue
	tracer   trace.Tracer
	ratio    atomic.Uint64 // the bits of a float64
	peers    peers

	// Peers decide how many of these spans there are. Each kind has its own
	// limit, so that a flood of samples does not hide discovery.
	sampleLimit, discoveryLimit limiter

	logger         *slog.Logger
	abandonExports context.CancelFunc
}

// Open starts to export spans. It returns nil if config gives them nowhere to
// go. A collector need not be up yet.
func Open(ctx context.Context, config Config) (*Telemetry, error) {
	if config.Endpoint == "" && config.File == "" {
		return nil, nil
	}
	if valid := config.SampleRatio >= 0 && config.SampleRatio <= 1; !valid {
		return nil, fmt.Errorf("telemetry: sample ratio %v is not from 0 to 1", config.SampleRatio)
	}
	process, err := describeProcess(ctx, config.ServiceName)
	if err != nil {
		return nil, fmt.Errorf("telemetry: describe this process: %w", err)
	}
	outputs, err := openOutputs(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("telemetry: %w", err)
	}

	exports, abandonExports := context.WithCancel(context.WithoutCancel(ctx))
	t := &Telemetry{
		provider: sdktrace.NewTracerProvider(
			sdktrace.WithResource(process), sdktrace.WithSampler(sdktrace.AlwaysSample())),
		logger:         cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		abandonExports: abandonExports,
	}
	t.SetSampleRatio(config.SampleRatio)
	for _, o := range outputs {
		q := newQueue(exports, o, t.logger, t.reportLimits)
		t.queues = append(t.queues, q)
		t.provider.RegisterSpanProcessor(q)
	}
	t.tracer = t.provider.Tracer(scopeName, trace.WithSchemaURL(semconv.SchemaURL))
	return t, nil
}

// SetSampleRatio replaces the SampleRatio of the [Config].
func (t *Telemetry) SetSampleRatio(ratio float64) {
	if t != nil {
		t.ratio.Store(math.Float64bits(ratio))
	}
}

func describeProcess(ctx context.Context, serviceName string) (*resource.Resource, error) {
	options := []resource.Option{
		resource.WithAttributes(semconv.ServiceName(filepath.Base(os.Args[0]))),
		resource.WithHost(),
		resource.WithProcessPID(),
		resource.WithTelemetrySDK(),
		resource.WithFromEnv(),
	}
	if serviceName != "" {
		options = append(options, resource.WithAttributes(semconv.ServiceName(serviceName)))
	}
	return resource.New(ctx, options...)
}

// Close exports the spans that are left. It waits for a collector until ctx is
// done, five seconds at most, and writes the file in any case. As at any other
// time, a failed export is logged and not returned.
func (t *Telemetry) Close(ctx context.Context) error {
	if t == nil {
		return nil
	}
	t.peers.close()

	patience, cancel := context.WithTimeout(ctx, closeTimeout)
	defer cancel()
	context.AfterFunc(patience, t.abandonExports)
	err := t.provider.Shutdown(context.WithoutCancel(ctx))
	t.reportLimits()
	if err != nil {
		return fmt.Errorf("telemetry: %w", err)
	}
	return nil
}

func (t *Telemetry) reportLimits() {
	t.sampleLimit.refused.report(t.logger, "telemetry: spans left out: peers cause traced samples faster than the limit")
	t.discoveryLimit.refused.report(t.logger, "telemetry: spans left out: discovery is busier than the limit")
}
