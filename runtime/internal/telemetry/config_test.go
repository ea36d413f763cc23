package telemetry

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/gyredds/gyre/xmlconfig"
)

// configure takes the content of a Telemetry element, and variables without their prefix OTEL_.
func configure(t *testing.T, xml, variables string) (_ Config, log string) {
	t.Helper()
	getenv := func(name string) string {
		for v := range strings.FieldsSeq(variables) {
			if value, ok := strings.CutPrefix("OTEL_"+v, name+"="); ok {
				return value
			}
		}
		return ""
	}
	config, err := xmlconfig.Load(xmlconfig.Request{Sources: []string{"<Telemetry>" + xml + "</Telemetry>"}, Getenv: getenv})
	if err != nil {
		t.Fatal(err)
	}
	var lines strings.Builder
	return Configure(config, getenv, slog.New(slog.NewTextHandler(&lines, nil))), lines.String()
}

func TestWhereSignalsGo(t *testing.T) {
	place := func(c Collector) string {
		if c.GRPC {
			return "grpc:" + c.URL
		}
		return c.URL
	}
	for _, c := range []struct{ xml, variables, traces, metrics, scraped string }{
		{},
		{variables: "SERVICE_NAME=a EXPORTER_OTLP_PROTOCOL=grpc"},
		{xml: "<Endpoint>http://a</Endpoint>", variables: "EXPORTER_OTLP_ENDPOINT=http://b EXPORTER_OTLP_PROTOCOL=grpc", traces: "http://a", metrics: "http://a"},
		{xml: "<Endpoint>http://a/v1/traces</Endpoint>", traces: "http://a/v1/traces"},
		{xml: "<Endpoint>http://a/v1/metrics</Endpoint>", metrics: "http://a/v1/metrics"},
		{xml: `<Endpoint Protocol="grpc" Signals="metrics">http://a</Endpoint>`, metrics: "grpc:http://a"},
		{variables: "EXPORTER_OTLP_ENDPOINT=http://a EXPORTER_OTLP_METRICS_PROTOCOL=grpc", traces: "http://a", metrics: "grpc:http://a"},
		{variables: "EXPORTER_OTLP_TRACES_ENDPOINT=http://a/t", traces: "http://a/t"},
		{variables: "EXPORTER_OTLP_ENDPOINT=http://a TRACES_EXPORTER=none", metrics: "http://a"},
		{variables: "TRACES_EXPORTER=otlp", traces: "http://localhost:4318"},
		{variables: "EXPORTER_OTLP_ENDPOINT=http://a METRICS_EXPORTER=prometheus EXPORTER_PROMETHEUS_PORT=9", traces: "http://a", scraped: "localhost:9"},
		{xml: "<Prometheus>a:1</Prometheus>", variables: "METRICS_EXPORTER=prometheus", scraped: "a:1"},
		{xml: "<Endpoint>http://a</Endpoint><Prometheus>a:1</Prometheus>", variables: "SDK_DISABLED=TRUE"},
	} {
		config, log := configure(t, c.xml, c.variables)
		got := c
		got.traces, got.metrics = place(config.Traces), place(config.Metrics)
		if got.scraped = ""; config.Prometheus.FirstPort != 0 {
			got.scraped = fmt.Sprint(config.Prometheus.Host, ":", config.Prometheus.FirstPort)
		}
		if got != c || log != "" {
			t.Errorf("\n got %+v\nwant %+v\n%s", got, c, log)
		}
	}
}

func TestTheSamplerComesFromTheVariablesUnlessARatioIsSet(t *testing.T) {
	for _, c := range []struct {
		xml, variables string
		want           Sampling
	}{
		{"", "", Sampling{0.001, false, 100}},
		{"", "TRACES_SAMPLER=parentbased_always_on", Sampling{1, false, 100}},
		{"", "TRACES_SAMPLER=always_off", Sampling{0, true, 100}},
		{"", "TRACES_SAMPLER=traceidratio TRACES_SAMPLER_ARG=0.25", Sampling{0.25, true, 100}},
		{"<SampleRatio>0.001</SampleRatio>", "TRACES_SAMPLER=always_on", Sampling{0.001, false, 100}},
	} {
		if config, _ := configure(t, c.xml, c.variables); config.Sampling != c.want {
			t.Errorf("%s %s: got %+v, want %+v", c.xml, c.variables, config.Sampling, c.want)
		}
	}
}

func TestWhatIsIgnoredChangesNothing(t *testing.T) {
	if config, log := configure(t, "", "EXPORTER_OTLP_ENDPOINT=http://me:secret@a:50x0"); config.Traces.URL != "" || log == "" || strings.Contains(log, "secret") {
		t.Errorf("spans go to %q, and the log is %q", config.Traces.URL, log)
	}
	if config, _ := configure(t, "", "EXPORTER_OTLP_ENDPOINT=http://a TRACES_EXPORTER=console"); config.Traces.URL != "http://a" {
		t.Errorf("spans go to %q", config.Traces.URL)
	}
}

func TestAVariableThatIsNotUnderstoodIsNamed(t *testing.T) {
	for _, variables := range []string{
		"TRACES_SAMPLER=xray", "TRACES_SAMPLER_ARG=NaN TRACES_SAMPLER=traceidratio", "TRACES_EXPORTER=zipkin",
		"EXPORTER_OTLP_PROTOCOL=http/json EXPORTER_OTLP_TRACES_ENDPOINT=http://a", "EXPORTER_PROMETHEUS_PORT=x METRICS_EXPORTER=prometheus",
	} {
		name, _, _ := strings.Cut(variables, "=")
		config, log := configure(t, "", variables)
		wantLoggedOnce(t, log, "name=OTEL_"+name+" ")
		if config.Ratio != 0.001 {
			t.Errorf("%s: the ratio is %v", variables, config.Ratio)
		}
	}
}
