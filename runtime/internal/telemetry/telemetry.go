// Package telemetry turns what the runtime does into OpenTelemetry spans and metrics,
// and into a log. catalogue.go declares the spans and the metrics.
//
// Sampling is decided here, before the SDK is called, because a span costs more
// than a small sample does. The global providers are neither read nor set.
package telemetry

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
)

const (
	scopeName    = "github.com/gyredds/gyre"
	closeTimeout = 5 * time.Second
)

// Telemetry records spans and metrics, if they have somewhere to go. Its methods
// are safe for concurrent use, and only Close waits for I/O.
type Telemetry struct {
	tracer   trace.Tracer // nil unless there are spans
	spans    [spanKinds]spanDeclaration
	queues   []*queue // none for an application's provider
	sampling atomic.Pointer[Sampling]
	limits   limits
	peers    peers
	controls *controls
	steps    batcher[step]

	metrics *metrics // nil unless there are any

	logger *slog.Logger
	// outlets has each place that is exported to, by its name.
	outlets map[string]*outlet
	// closers are called side by side, so that their waits do not add up.
	closers        []func(context.Context) error
	exports        context.Context
	abandonExports context.CancelFunc
}

// Open starts to export what config gives a place. A collector need not be up yet.
func Open(ctx context.Context, config Config) (*Telemetry, error) {
	t := &Telemetry{logger: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), outlets: map[string]*outlet{}}
	t.exports, t.abandonExports = context.WithCancel(context.WithoutCancel(ctx))
	t.SetSampling(config.Sampling)
	process := sync.OnceValue(func() *resource.Resource { return t.describeProcess(ctx, config.ServiceName) })
	err := t.openTraces(ctx, config, process)
	if err == nil {
		err = t.openMetrics(ctx, config, process)
	}
	if err != nil {
		t.abandonExports()
		return nil, errors.Join(fmt.Errorf("telemetry: %w", err), t.Close(ctx))
	}
	return t, nil
}

func (t *Telemetry) openTraces(ctx context.Context, config Config, process func() *resource.Resource) error {
	provider := config.TracerProvider
	if provider == nil {
		outputs, err := openOutputs(ctx, config)
		if len(outputs) == 0 {
			return err
		}
		own := sdktrace.NewTracerProvider(sdktrace.WithResource(process()), sdktrace.WithSampler(sdktrace.AlwaysSample()))
		for _, o := range outputs {
			q := newQueue(o.exporter, t.outlet(o.name), t.reportLimits)
			t.queues = append(t.queues, q)
			own.RegisterSpanProcessor(q)
		}
		provider, t.closers = own, append(t.closers, own.Shutdown)
	} else if config.File != "" || config.Traces.URL != "" && !config.Traces.FromEnv {
		t.logger.Warn("telemetry: spans go to the application's provider, and not to Telemetry/Endpoint or File")
	}
	t.tracer = provider.Tracer(scopeName, trace.WithSchemaURL(semconv.SchemaURL))
	t.spans, t.controls = declaredSpans(), newControls()
	t.steps.consume = t.recordSteps
	return nil
}

// Tracing reports whether there are spans.
func (t *Telemetry) Tracing() bool { return t.tracer != nil }

// SetSampling replaces that of the [Config].
func (t *Telemetry) SetSampling(s Sampling) { t.sampling.Store(&s) }

// Listen records an event. It returns the span that the event is part of, if any.
func (t *Telemetry) Listen(at time.Time, e event.Event) (span trace.SpanContext) {
	if t.tracer != nil {
		span = t.trace(at, e)
	}
	if t.metrics != nil {
		t.metrics.count(at, e)
	}
	return span
}

func (t *Telemetry) describeProcess(ctx context.Context, serviceName string) *resource.Resource {
	options := []resource.Option{
		resource.WithAttributes(semconv.ServiceName(filepath.Base(os.Args[0])), semconv.ServiceInstanceID(rand.Text())),
		resource.WithHost(),
		resource.WithProcessPID(),
		resource.WithTelemetrySDK(),
		resource.WithFromEnv(),
	}
	if serviceName != "" {
		options = append(options, resource.WithAttributes(semconv.ServiceName(serviceName)))
	}
	process, err := resource.New(ctx, options...)
	if err != nil {
		t.logger.Warn("telemetry: this process is described only in part", "error", err)
	}
	return process
}

// Close exports what is left. It waits for a collector until ctx is done, five
// seconds at most, and writes the file in any case. As at any other time, a
// failed export is logged and not returned.
func (t *Telemetry) Close(ctx context.Context) error {
	t.peers.close()
	t.steps.close()
	patience, cancel := context.WithTimeout(ctx, closeTimeout)
	defer cancel()
	context.AfterFunc(patience, t.abandonExports)

	errs := make([]error, len(t.closers))
	var closing sync.WaitGroup
	for i, closer := range t.closers {
		closing.Go(func() { errs[i] = closer(context.WithoutCancel(ctx)) })
	}
	closing.Wait()
	t.closers = nil
	t.reportLimits()
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("telemetry: %w", err)
	}
	return nil
}
