package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func telemetry(file string, sampleRatio float64) string {
	return fmt.Sprintf("GYRE_URI=<Telemetry><File>%s</File><SampleRatio>%v</SampleRatio></Telemetry>", file, sampleRatio)
}

func TestRepairedSampleIsOneTraceAcrossProcesses(t *testing.T) {
	dir := t.TempDir()
	pubFile, subFile := filepath.Join(dir, "pub.jsonl"), filepath.Join(dir, "sub.jsonl")
	pub, sub := Gyre(t, deployment, telemetry(pubFile, 1)), Gyre(t, deployment, telemetry(subFile, 1))
	// At this loss, the odds that no sample needs repair are below one in a billion.
	NewLink(t, 10).Stream(pub, sub, Load{Size: 32, Seconds: 1, Rate: 300})

	written, read := readTraces(t, pubFile), readTraces(t, subFile)
	repaired := 0
	for id, spans := range written {
		if !slices.ContainsFunc(spans, named("rtps.retransmit")) {
			continue
		}
		send := slices.IndexFunc(spans, named("send DDSPerfRDataKS"))
		if send < 0 {
			continue // Discovery data is repaired too.
		}
		repaired++
		whole := slices.Concat(spans, read[id])
		if !slices.ContainsFunc(read[id], named("process DDSPerfRDataKS")) {
			t.Errorf("trace %s has no processing in the subscriber: %v", id, whole)
		}
		for _, s := range whole {
			if s != spans[send] && !slices.ContainsFunc(whole, func(parent span) bool { return parent.SpanID == s.ParentSpanID }) {
				t.Errorf("trace %s: the parent of %s is in neither process", id, s.Name)
			}
		}
	}
	if repaired == 0 {
		t.Errorf("none of the publisher's %d traces has both a send and a retransmission", len(written))
	}
}

type span struct{ TraceID, SpanID, ParentSpanID, Name string }

func named(name string) func(span) bool {
	return func(s span) bool { return s.Name == name }
}

// readTraces reads OTLP JSON as another tool would, without Gyre's own reader.
func readTraces(t *testing.T, file string) map[string][]span {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	traces := make(map[string][]span)
	for line := range strings.Lines(string(text)) {
		var batch struct {
			ResourceSpans []struct{ ScopeSpans []struct{ Spans []span } }
		}
		if err := json.Unmarshal([]byte(line), &batch); err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		for _, resource := range batch.ResourceSpans {
			for _, scope := range resource.ScopeSpans {
				for _, s := range scope.Spans {
					traces[s.TraceID] = append(traces[s.TraceID], s)
				}
			}
		}
	}
	return traces
}
