// Pipeline passes temperatures through three processes, and each temperature is
// one trace through all three. With Jaeger or a Collector on this machine, run
// each stage in a terminal of its own, in any order:
//
//	export OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=http://localhost:4318/v1/traces
//	go run ./examples/pipeline display
//	go run ./examples/pipeline converter
//	go run ./examples/pipeline sensor
//
// With CYCLONEDDS_URI=examples/loopback.xml, all traffic stays on this machine.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/gyredds/gyre/runtime/dds"
)

var (
	count = flag.Int("count", 10, "how many temperatures the sensor measures")
	ratio = flag.Float64("ratio", 1, "the share of them that is traced, besides those in trouble")
)

func main() {
	flag.Parse()
	name := flag.Arg(0)
	work := map[string]func(stage, context.Context) error{
		"sensor": stage.measure, "converter": stage.convert, "display": stage.display,
	}[name]
	if work == nil || flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: pipeline [-count N] [-ratio R] sensor|converter|display")
		os.Exit(2)
	}
	if err := run(name, work); err != nil {
		fmt.Fprintln(os.Stderr, "pipeline:", err)
		os.Exit(1)
	}
}

func run(name string, work func(stage, context.Context) error) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	provider, err := newTracerProvider(ctx, name)
	if err != nil {
		return err
	}
	// The provider outlives the runtime, which records spans as it closes.
	defer func() { err = errors.Join(err, provider.Shutdown(context.WithoutCancel(ctx))) }()

	rt, err := dds.Open(ctx, dds.WithTracerProvider(provider))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rt.Close()) }()

	s, err := newStage(rt, provider.Tracer("pipeline"))
	if err != nil {
		return err
	}
	return work(s, ctx)
}

func newTracerProvider(ctx context.Context, service string) (*sdktrace.TracerProvider, error) {
	exporter, err := otlptracehttp.New(ctx)
	if err != nil {
		return nil, err
	}
	return sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter),
		sdktrace.WithResource(resource.NewSchemaless(attribute.String("service.name", service))),
		// dds.Sampler also keeps the samples that are resent, throttled or lost.
		sdktrace.WithSampler(dds.Sampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(*ratio)))),
	), nil
}
