package observe

import (
	"errors"
	"fmt"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

// startJaegerBinary starts Jaeger, which is also a distribution of the Collector.
func startJaegerBinary(t *testing.T, host *testbed.Host, config string, env ...string) {
	t.Helper()
	path, err := exec.LookPath("../../../../bin/jaeger")
	if err != nil {
		testbed.Needs(t, "Jaeger", "make jaeger")
	}
	cmd := testbed.Command(path, "--config", config)
	cmd.Env = append(cmd.Env, env...)
	host.Start(cmd).AwaitLine("Everything is ready")
}

// A jaeger receives OTLP and keeps it in memory.
type jaeger struct {
	t    *testing.T
	host *testbed.Host
}

func startJaeger(t *testing.T, host *testbed.Host) jaeger {
	t.Helper()
	startJaegerBinary(t, host, "testdata/jaeger.yaml")
	return jaeger{t, host}
}

func (j jaeger) overHTTP(ratio float64) string {
	return fmt.Sprintf("<Telemetry><Endpoint>http://%s:4318</Endpoint><SampleRatio>%v</SampleRatio></Telemetry>", j.host.Addr(), ratio)
}

func (j jaeger) overGRPC(ratio float64) string {
	return fmt.Sprintf(`<Telemetry><Endpoint Protocol="grpc">http://%s:4317</Endpoint><SampleRatio>%v</SampleRatio></Telemetry>`, j.host.Addr(), ratio)
}

// await waits for a trace that has the service's operation and passes the check.
func (j jaeger) await(service, operation string, check func(trace) error) {
	j.t.Helper()
	search := url.Values{"service": {service}, "operation": {operation}, "limit": {"1000"}}
	eventually(j.t, func() error {
		traces, err := query[[]trace](j.host, "http://127.0.0.1:16686/api/traces?"+search.Encode())
		if err != nil {
			return err
		}
		objections := []error{fmt.Errorf("none of the %d traces with %s of the %s will do", len(traces), operation, service)}
		for _, t := range traces {
			if err = check(t); err == nil {
				return nil
			}
			objections = append(objections, err)
		}
		return errors.Join(objections[:min(len(objections), 5)]...)
	})
}

// A trace is as Jaeger's API gives it.
type trace struct {
	TraceID   string
	Spans     []span
	Processes map[string]struct{ ServiceName string }
}

type span struct {
	SpanID, OperationName, ProcessID string
	StartTime                        int64 // in microseconds
	References                       []reference
	Tags                             []struct {
		Key   string
		Value any // a string, a number or a boolean
	}
}

type reference struct{ RefType, SpanID string }

func (s span) isChildOf(parent span) bool {
	return slices.Contains(s.References, reference{"CHILD_OF", parent.SpanID})
}

// tag returns an attribute as text. Gyre's own go by their short names.
func (s span) tag(name string) string {
	for _, tag := range s.Tags {
		if strings.TrimPrefix(tag.Key, "messaging.dds.") == name {
			return fmt.Sprint(tag.Value)
		}
	}
	return ""
}

type tags map[string]string

// find returns the service's first span of that name with those tags.
func (t trace) find(service, name string, want tags) (span, error) {
	candidates := slices.DeleteFunc(slices.Clone(t.Spans), func(s span) bool {
		return s.OperationName != name || t.Processes[s.ProcessID].ServiceName != service
	})
	slices.SortFunc(candidates, func(a, b span) int { return int(a.StartTime - b.StartTime) })
next:
	for _, s := range candidates {
		for key, value := range want {
			if s.tag(key) != value {
				continue next
			}
		}
		return s, nil
	}
	return span{}, fmt.Errorf("the %s has no %s with %v, among %+v", service, name, want, candidates)
}
