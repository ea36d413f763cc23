package telemetry

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/gyredds/gyre/internal/event"
)

func TestTheFileIsOTLP(t *testing.T) {
	r := newRecording(t, Config{ServiceName: "probe"})
	r.Process(traced, reader, time.Now(), true)
	r.Listen(time.Now(), event.PeerDiscovered{Product: "a \"b\" \\ \n é"})
	r.Listen(time.Now(), event.PeerLost{Cause: event.Expired})
	r.close()

	content, err := os.ReadFile(r.path)
	if err != nil {
		t.Fatal(err)
	}
	// protojson checks every name and type. It takes hexadecimal ids for base64.
	for line := range strings.Lines(string(content)) {
		if err := protojson.Unmarshal([]byte(line), new(tracepb.TracesData)); err != nil {
			t.Error(err)
		}
	}
	for _, want := range []string{
		`"traceId":"01000000000000000000000000000000"`, `"parentSpanId":"0200000000000000"`,
		`"a \"b\" \\ \n é"`, `"kind":5`, `"code":2`, `{"intValue":"32"}`, `{"key":"service.name","value":{"stringValue":"probe"}}`,
	} {
		if !strings.Contains(string(content), want) {
			t.Errorf("no %s in %s", want, content)
		}
	}
}

func TestABurstFromProcessesThatShareAFileLosesNothing(t *testing.T) {
	const samples = 5000
	first := newRecording(t, Config{Sampling: Sampling{Ratio: 1}})
	var processes sync.WaitGroup
	for _, r := range []*recording{first, newRecording(t, Config{Sampling: Sampling{Ratio: 1}, File: first.path})} {
		processes.Go(func() {
			sender := r.NewSender("t", writer)
			for range samples {
				send := sender.Start(t.Context(), new(event.Trace))
				r.Listen(time.Now(), event.Sent{Sample: traced})
				sender.End(send, 1, 32, nil)
				r.Listen(time.Now(), event.Acknowledged{Sample: traced})
			}
			r.close()
		})
	}
	processes.Wait()
	if got := len(first.written()); got != 2*3*samples {
		t.Errorf("got %d spans, want %d", got, 2*3*samples)
	}
}

func collector(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func TestACollectorGetsSpansWhateverPeersNameThings(t *testing.T) {
	for _, path := range []string{"", "/", "/v1/traces"} {
		var got tracepb.TracesData // the request has the same fields
		r := newRecording(t, Config{Traces: Collector{URL: collector(t, func(_ http.ResponseWriter, request *http.Request) {
			body, _ := io.ReadAll(request.Body)
			if err := proto.Unmarshal(body, &got); err != nil || request.URL.Path != "/v1/traces" {
				t.Errorf("request to %s: %v", request.URL, err)
			}
		}) + path}})
		r.Listen(time.Now(), event.EndpointDiscovered{Topic: "\xff", Type: strings.Repeat("€", 20_000)})
		if err := r.Close(t.Context()); err != nil {
			t.Fatal(err)
		}
		if text := got.String(); !strings.Contains(text, "discovery.sedp") || proto.Size(&got) > 2000 {
			t.Errorf("got %.3000s\nlog: %s", text, &r.log)
		}
	}
}

func TestARefusingCollectorIsReportedOnce(t *testing.T) {
	r := newRecording(t, Config{Traces: Collector{URL: collector(t, http.NotFound)}})
	for range 3 * batchSize {
		r.ConfigLoaded(time.Now(), time.Now(), nil)
	}
	if got := len(r.finish()); got != 3*batchSize {
		t.Errorf("the file has %d spans, want %d", got, 3*batchSize)
	}
	wantLoggedOnce(t, r.log.String(), "export failed")
}

func TestCloseGivesUpOnASilentCollector(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r := newRecording(t, Config{Traces: Collector{URL: collector(t, func(_ http.ResponseWriter, request *http.Request) {
		_, _ = io.Copy(io.Discard, request.Body)
		cancel()
		<-request.Context().Done()
	})}})
	r.ConfigLoaded(time.Now(), time.Now(), nil)
	if err := r.Close(ctx); err != nil {
		t.Fatal(err)
	}
	r.written().one(t, "config.load")
	wantLoggedOnce(t, r.log.String(), "context canceled")
}

type stalledExporter struct {
	tracetest.NoopExporter
	resume   chan struct{}
	exported int
}

func (e *stalledExporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	<-e.resume
	e.exported += len(spans)
	return nil
}

func TestAFullQueueDropsAndSaysSoOnce(t *testing.T) {
	var log strings.Builder
	exporter := &stalledExporter{resume: make(chan struct{})}
	q := newQueue(exporter, &outlet{logger: slog.New(slog.NewTextHandler(&log, nil)), abandoned: t.Context()}, func() {})
	span := tracetest.SpanStub{SpanContext: sampleContext(traced.Trace)}.Snapshot()
	for range queueSize + 100 {
		q.OnEnd(span)
	}
	close(exporter.resume)
	if err := q.Shutdown(t.Context()); err != nil || exporter.exported != queueSize {
		t.Errorf("exported %d of %d: %v", exporter.exported, queueSize, err)
	}
	wantLoggedOnce(t, log.String(), "spans=100\n")
}

func TestOpenRefusesBadConfigurations(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "absent", "trace.jsonl")
	for want, config := range map[string]Config{
		`"localhost:4318" is not a URL`:        {Traces: Collector{URL: "localhost:4318"}},
		"endpoint at localhost: give credenti": {Traces: Collector{URL: "http://me:secret@localhost"}},
		missing:                                {File: missing, Traces: Collector{URL: collector(t, http.NotFound)}},
	} {
		if _, err := Open(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

func TestAFullFileMakesWayAndLinesStayWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.jsonl")
	var files [2]*rotatingFile // as of two processes
	for i := range files {
		file, err := openFile(path, 25)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		files[i] = file
	}
	for n := range 7 {
		if _, err := fmt.Fprintf(files[n%2], "line no %d\n", n); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]string{path + ".1": "line no 4\nline no 5\n", path: "line no 6\n"} {
		if got, err := os.ReadFile(name); string(got) != want {
			t.Errorf("%s has %q (%v), want %q", name, got, err, want)
		}
	}
}
