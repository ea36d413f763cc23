package telemetry

import (
	"slices"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// A Sampler keeps the spans of this package, which are started only once they have
// been chosen, and leaves all others to its Base.
type Sampler struct{ Base sdktrace.Sampler }

// ShouldSample implements [sdktrace.Sampler].
func (s Sampler) ShouldSample(p sdktrace.SamplingParameters) sdktrace.SamplingResult {
	if !slices.Contains(p.Attributes, system()) {
		return s.Base.ShouldSample(p)
	}
	return sdktrace.SamplingResult{Decision: sdktrace.RecordAndSample, Tracestate: trace.SpanContextFromContext(p.ParentContext).TraceState()}
}

// Description implements [sdktrace.Sampler].
func (s Sampler) Description() string { return "Gyre{" + s.Base.Description() + "}" }
