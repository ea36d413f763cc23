package telemetry

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

const tracesPath = "/v1/traces"

// An output is a place to which spans go.
type output struct {
	name     string
	exporter sdktrace.SpanExporter
}

func openOutputs(ctx context.Context, config Config) ([]output, error) {
	var outputs []output
	if config.Endpoint != "" {
		collector, err := openCollector(ctx, config.Endpoint)
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, collector)
	}
	if config.File != "" {
		file, err := openFile(config.File)
		if err != nil {
			for _, o := range outputs {
				err = errors.Join(err, o.exporter.Shutdown(ctx))
			}
			return nil, err
		}
		outputs = append(outputs, output{config.File, file})
	}
	return outputs, nil
}

func openCollector(ctx context.Context, endpoint string) (output, error) {
	u, err := url.Parse(endpoint)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return output{}, fmt.Errorf("endpoint %q is not a URL such as http://localhost:4318", endpoint)
	}
	if u.User != nil {
		return output{}, fmt.Errorf("endpoint at %s: give credentials in OTEL_EXPORTER_OTLP_HEADERS", u.Host)
	}
	u.RawQuery, u.Fragment = "", "" // the exporter sends neither, and they may hold a token that must not be logged
	endpoint = u.String()
	if !strings.HasSuffix(u.Path, tracesPath) {
		u = u.JoinPath(tracesPath)
	}
	exporter, err := otlptracehttp.New(ctx,
		otlptracehttp.WithEndpointURL(u.String()),
		// The default's first pause is as long as a whole export may take.
		otlptracehttp.WithRetry(otlptracehttp.RetryConfig{
			Enabled: true, InitialInterval: 250 * time.Millisecond, MaxInterval: time.Second, MaxElapsedTime: exportTimeout,
		}))
	if err != nil {
		return output{}, fmt.Errorf("endpoint %s: %w", endpoint, err)
	}
	return output{endpoint, exporter}, nil
}
