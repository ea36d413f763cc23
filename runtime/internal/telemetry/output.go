package telemetry

import (
	"context"
	"errors"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

// An output is a place to which spans go.
type output struct {
	name     string
	exporter sdktrace.SpanExporter
}

func openOutputs(ctx context.Context, config Config) ([]output, error) {
	var outputs []output
	if collector := config.Traces; collector.URL != "" {
		exporter, err := collector.spanExporter(ctx)
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, output{collector.name(), exporter})
	}
	if config.File != "" {
		file, err := openFile(config.File, int64(config.FileMaxSize))
		if err != nil {
			for _, o := range outputs {
				err = errors.Join(err, o.exporter.Shutdown(ctx))
			}
			return nil, err
		}
		outputs = append(outputs, output{config.File, &fileExporter{file: file}})
	}
	return outputs, nil
}
