package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"testing"

	"go.opentelemetry.io/otel"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/gyredds/gyre/examples/internal/exampletest"
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/policy"
)

func TestMain(m *testing.M) {
	if os.Getenv("GYRE_PLUGIN") != "" {
		plugins.ServePolicy(audit{})
	}
	exampletest.Main(m, main)
}

// audit is a QoS policy that passes everything, and records a span.
type audit struct{}

func (audit) Close() error { return nil }

func (audit) Open(context.Context, policy.Settings) (policy.Hooks, error) {
	return policy.Hooks{Admit: func(ctx context.Context, _ policy.Writer, _ []policy.Sample, _ []policy.Verdict) error {
		_, span := otel.Tracer("audit").Start(ctx, "audit")
		span.End()
		return nil
	}}, nil
}

func TestThreeProcessesAndAPluginAreOneTrace(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	spans := &collector{byID: make(map[string]*tracepb.Span)}
	server := httptest.NewServer(spans)
	defer server.Close()

	domain := exampletest.NewDomain(t).With("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=" + server.URL)
	audited := domain.With(fmt.Sprintf(`GYRE_URI=<Plugins><QosPolicy Name="audit" Command="%s"/></Plugins>`, self))
	display, converter, sensor := domain.Start("display"), audited.Start("converter"), domain.Start("-count=1", "sensor")
	sensor.Exits(0)
	converter.Exits(0)
	display.Exits(0, "boiler: 20.0 °C")

	upstream := []string{"send celsius", "convert", "process fahrenheit", "send fahrenheit", "measure"}
	for name, want := range map[string][]string{
		"display": slices.Concat([]string{"process celsius"}, upstream),
		"audit":   upstream,
	} {
		if got := spans.ancestors(name); !slices.Equal(got, want) {
			t.Errorf("%s descends from %q, want %q", name, got, want)
		}
	}
}

// A collector receives OTLP over HTTP.
type collector struct {
	mu   sync.Mutex
	byID map[string]*tracepb.Span // by the trace's id and the span's
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var batch tracepb.TracesData
	body, err := io.ReadAll(r.Body)
	if err == nil {
		err = proto.Unmarshal(body, &batch)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, resource := range batch.GetResourceSpans() {
		for _, scope := range resource.GetScopeSpans() {
			for _, span := range scope.GetSpans() {
				c.byID[string(span.GetTraceId())+string(span.GetSpanId())] = span
			}
		}
	}
}

// ancestors returns the names of those of the named span, nearest first.
func (c *collector) ancestors(name string) (names []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	parent := func(s *tracepb.Span) *tracepb.Span { return c.byID[string(s.GetTraceId())+string(s.GetParentSpanId())] }
	for _, span := range c.byID {
		if span.GetName() == name {
			for s := parent(span); s != nil; s = parent(s) {
				names = append(names, s.GetName())
			}
		}
	}
	return names
}
