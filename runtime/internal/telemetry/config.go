package telemetry

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/xmlconfig"
)

// Config says where spans and metrics go, and how many spans there are.
type Config struct {
	Traces, Metrics Collector
	File            string // appended to as OTLP JSON, a batch a line
	FileMaxSize     int
	Prometheus      xmlconfig.ListenRange

	// An application's providers take the place of the outputs above.
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider

	// ServiceName defaults to OTEL_SERVICE_NAME, then to the program's name.
	ServiceName string
	Sampling
	// Logger is told of what is lost. It may be nil.
	Logger *slog.Logger
}

// A Collector is where one signal is sent. Without a URL it is none.
type Collector struct {
	xmlconfig.Collector
	URL string
	// FromEnv leaves it to the exporter to read the URL from the variables.
	FromEnv bool
}

// Sampling says which samples are traced.
type Sampling struct {
	// Ratio is the share, from 0 to 1, of the writes outside any trace that start one.
	Ratio float64
	// IgnoreParent applies the ratio to the writes inside a trace too.
	IgnoreParent bool
	TroubleRate  int
}

// An environment reads the variables of the OpenTelemetry specification. As that
// asks, a value that is not understood is logged and taken as unset.
type environment struct {
	getenv func(string) string
	logger *slog.Logger
}

// Configure lays a configuration over the OTEL_* variables.
func Configure(config *xmlconfig.Config, getenv func(string) string, logger *slog.Logger) Config {
	env, t := environment{getenv, logger}, &config.Telemetry
	c := Config{ServiceName: t.ServiceName, Sampling: env.sampling(t), Logger: logger}
	if strings.EqualFold(env.get("OTEL_SDK_DISABLED"), "true") {
		return c
	}
	c.File, c.FileMaxSize, c.Prometheus = t.File, t.FileMaxSize, t.Prometheus
	metrics := env.exporters("METRICS", "otlp", "prometheus", "none")
	if c.Prometheus == (xmlconfig.ListenRange{}) && slices.Contains(metrics, "prometheus") {
		c.Prometheus = env.prometheus()
	}
	if t.Endpoint == "" {
		c.Traces = env.collector("TRACES", env.exporters("TRACES", "otlp", "none"), config.Collector)
		c.Metrics = env.collector("METRICS", metrics, config.Collector)
		return c
	}
	collector := Collector{Collector: config.Collector, URL: t.Endpoint}
	if !collector.NoTraces {
		c.Traces = collector
	}
	if !collector.NoMetrics {
		c.Metrics = collector
	}
	return c
}

func (e environment) get(name string) string { return strings.TrimSpace(e.getenv(name)) }

func (e environment) ignore(name, want string) {
	e.logger.Warn("telemetry: a variable is ignored", "name", name, "value", clean(e.get(name)), "want", want)
}

func (e environment) exporters(signal string, known ...string) (chosen []string) {
	name := "OTEL_" + signal + "_EXPORTER"
	for word := range strings.FieldsFuncSeq(strings.ToLower(e.get(name)), func(r rune) bool { return r == ',' || r == ' ' }) {
		if slices.Contains(known, word) {
			chosen = append(chosen, word)
		} else {
			e.ignore(name, strings.Join(known, ", "))
		}
	}
	return chosen
}

// collector departs from the specification in one thing: without any variable
// there is none, instead of one on localhost.
func (e environment) collector(signal string, exporters []string, options xmlconfig.Collector) Collector {
	const prefix = "OTEL_EXPORTER_OTLP_"
	endpoint := cmp.Or(e.get(prefix+signal+"_ENDPOINT"), e.get(prefix+"ENDPOINT"))
	if !slices.Contains(exporters, "otlp") && (endpoint == "" || len(exporters) > 0) {
		return Collector{}
	}
	c := Collector{Collector: options, URL: cmp.Or(endpoint, "localhost"), FromEnv: true}
	name := prefix + signal + "_PROTOCOL"
	if e.get(name) == "" {
		name = prefix + "PROTOCOL"
	}
	protocol := strings.ToLower(e.get(name))
	if c.GRPC = protocol == "grpc"; !c.GRPC && protocol != "" && protocol != "http/protobuf" {
		e.ignore(name, "grpc or http/protobuf")
	}
	if _, ok := parseHTTP(endpoint); endpoint != "" && !ok { // the exporter would turn to localhost
		e.logger.Warn("telemetry: the endpoint in the OTEL_* variables is ignored, as it is not a URL such as http://localhost:4318", "signal", strings.ToLower(signal))
		return Collector{}
	}
	if endpoint == "" { // the exporters' own default asks for TLS, and the specification's does not
		c.URL, c.FromEnv = "http://localhost:4318", false
		if c.GRPC {
			c.URL = "http://localhost:4317"
		}
	}
	return c
}

func (e environment) prometheus() xmlconfig.ListenRange {
	const name, usual = "OTEL_EXPORTER_PROMETHEUS_PORT", 9464
	port, err := strconv.ParseUint(cmp.Or(e.get(name), fmt.Sprint(usual)), 10, 16)
	if err != nil || port == 0 {
		e.ignore(name, "a port")
		port = usual
	}
	return xmlconfig.ListenRange{Host: cmp.Or(e.get("OTEL_EXPORTER_PROMETHEUS_HOST"), "localhost"), FirstPort: uint16(port), LastPort: uint16(port)}
}

func (e environment) sampling(t *xmlconfig.Telemetry) Sampling {
	const name, argument = "OTEL_TRACES_SAMPLER", "OTEL_TRACES_SAMPLER_ARG"
	s := Sampling{Ratio: t.SampleRatio, TroubleRate: t.TroubleRate}
	if t.SampleRatioIsSet || e.get(name) == "" {
		return s
	}
	sampler, parentBased := strings.CutPrefix(strings.ToLower(e.get(name)), "parentbased_")
	switch sampler {
	case "always_on":
		s.Ratio = 1
	case "always_off":
		s.Ratio = 0
	case "traceidratio":
		ratio, err := strconv.ParseFloat(cmp.Or(e.get(argument), "1"), 64)
		if valid := err == nil && ratio >= 0 && ratio <= 1; valid {
			s.Ratio = ratio
		} else {
			e.ignore(argument, "a number from 0 to 1")
		}
	default:
		e.ignore(name, "always_on, always_off or traceidratio, with or without parentbased_")
		return s
	}
	s.IgnoreParent = !parentBased
	return s
}
