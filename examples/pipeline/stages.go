package main

import (
	"context"
	"fmt"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// Temperature is the type of both topics.
type Temperature struct {
	Sensor  string  `dds:"sensor,key"`
	Degrees float64 `dds:"degrees"`
}

// A stage is what each of the processes works with.
type stage struct {
	tracer              trace.Tracer
	fahrenheit, celsius *dds.Topic[Temperature]
}

func newStage(rt *dds.Runtime, tracer trace.Tracer) (stage, error) {
	participant, err := rt.NewParticipant()
	if err != nil {
		return stage{}, err
	}
	fahrenheit, err := dds.NewTopic[Temperature](participant, "fahrenheit", qos.Reliable(), qos.KeepAll())
	if err != nil {
		return stage{}, err
	}
	celsius, err := dds.NewTopic[Temperature](participant, "celsius", qos.Reliable(), qos.KeepAll())
	return stage{tracer, fahrenheit, celsius}, err
}

func (s stage) measure(ctx context.Context) error {
	writer, err := matchedWriter(ctx, s.fahrenheit)
	if err != nil {
		return err
	}
	for i := range *count {
		// The span in the context of Write is the parent of Gyre's.
		ctx, span := s.tracer.Start(ctx, "measure")
		err := writer.Write(ctx, Temperature{Sensor: "boiler", Degrees: 68 + 9*float64(i)})
		span.End()
		if err != nil {
			return err
		}
	}
	return nil
}

func (s stage) convert(ctx context.Context) error {
	writer, err := matchedWriter(ctx, s.celsius)
	if err != nil {
		return err
	}
	return forEach(ctx, s.fahrenheit, func(sample dds.Sample[Temperature]) error {
		// The context of a sample continues its writer's trace.
		ctx, span := s.tracer.Start(sample.Context(), "convert")
		defer span.End()
		return writer.Write(ctx, Temperature{Sensor: sample.Data.Sensor, Degrees: (sample.Data.Degrees - 32) * 5 / 9})
	})
}

func (s stage) display(ctx context.Context) error {
	return forEach(ctx, s.celsius, func(sample dds.Sample[Temperature]) error {
		_, span := s.tracer.Start(sample.Context(), "display")
		defer span.End()
		_, err := fmt.Printf("%s: %.1f °C\n", sample.Data.Sensor, sample.Data.Degrees)
		return err
	})
}

// matchedWriter returns a writer once the next stage is there to read from it.
func matchedWriter(ctx context.Context, topic *dds.Topic[Temperature]) (*dds.Writer[Temperature], error) {
	writer, err := topic.NewWriter()
	if err != nil {
		return nil, err
	}
	return writer, writer.WaitForReaders(ctx, 1)
}

// forEach handles the topic's samples until the stage before has left.
func forEach(ctx context.Context, topic *dds.Topic[Temperature], handle func(dds.Sample[Temperature]) error) error {
	reader, err := topic.NewReader()
	if err != nil {
		return err
	}
	for sample, err := range reader.Changes(ctx) {
		if err != nil || !sample.Valid {
			return err
		}
		if err := handle(sample); err != nil {
			return err
		}
	}
	return nil
}
