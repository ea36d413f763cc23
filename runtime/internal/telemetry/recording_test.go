package telemetry

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/otlpjson"
	"github.com/gyredds/gyre/rtps"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	writer = rtps.GUID{Prefix: rtps.Prefix{1}, Entity: 0x102}
	reader = rtps.GUID{Prefix: rtps.Prefix{2}, Entity: 0x107}
	traced = event.Sample{Topic: "t", Writer: writer, Seq: 7, Size: 32, Trace: event.Trace{TraceID: [16]byte{1}, SpanID: [8]byte{2}}}
)

// A recording is a Telemetry with the file and the log that it writes.
type recording struct {
	*Telemetry
	t    testing.TB
	path string
	log  strings.Builder // to be read after close
}

func newRecording(t testing.TB, config Config) *recording {
	t.Helper()
	if config.File == "" {
		config.File = filepath.Join(t.TempDir(), "trace.jsonl")
	}
	r := &recording{t: t, path: config.File}
	config.Logger = slog.New(slog.NewTextHandler(&r.log, nil))
	r.Telemetry = open(t, config)
	return r
}

func open(t testing.TB, config Config) *Telemetry {
	t.Helper()
	telemetry, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = telemetry.Close(t.Context()) }) // tests that care have closed it
	return telemetry
}

func (r *recording) close() {
	if err := r.Close(r.t.Context()); err != nil {
		r.t.Error(err)
	}
}

// written returns the spans in the file.
func (r *recording) written() (all spans) {
	r.t.Helper()
	content, err := os.ReadFile(r.path)
	if err != nil {
		r.t.Fatal(err)
	}
	for line := range bytes.Lines(content) {
		var batch otlpjson.Batch
		if err := json.Unmarshal(line, &batch); err != nil {
			r.t.Fatal(err)
		}
		all = append(all, batch.ResourceSpans[0].ScopeSpans[0].Spans...)
	}
	wantDeclared(r.t, all)
	return all
}

func (r *recording) finish() spans {
	r.t.Helper()
	r.close()
	return r.written()
}

type spans []otlpjson.Span

func (all spans) named(name string) (found spans) {
	for _, s := range all {
		if s.Name == name {
			found = append(found, s)
		}
	}
	return found
}

func (all spans) one(t *testing.T, name string) otlpjson.Span {
	t.Helper()
	found := all.named(name)
	if len(found) != 1 {
		t.Fatalf("got %d spans named %q, want one", len(found), name)
	}
	return found[0]
}

func wantChild(t *testing.T, parent, child otlpjson.Span) {
	t.Helper()
	if child.TraceID != parent.TraceID || child.ParentSpanID != parent.SpanID {
		t.Errorf("%s is not a child of %s", child.Name, parent.Name)
	}
}

func wantTimes(t *testing.T, s otlpjson.Span, start, end time.Time) {
	t.Helper()
	if time.Unix(0, int64(s.Start)).Sub(start).Abs() > time.Microsecond || time.Unix(0, int64(s.End)).Sub(end).Abs() > instant {
		t.Errorf("%s runs from %d to %d, want %d to %d", s.Name, s.Start, s.End, start.UnixNano(), end.UnixNano())
	}
}

// wantFacts checks attributes, as "key=value", and the status, as "failed: message".
func wantFacts(t *testing.T, s otlpjson.Span, facts ...string) {
	t.Helper()
	got := make(map[string]bool)
	for _, a := range s.Attributes {
		switch v := a.Value; {
		case v.Int != nil:
			got[fmt.Sprint(a.Key, "=", *v.Int)] = true
		case v.Bool != nil:
			got[fmt.Sprint(a.Key, "=", *v.Bool)] = true
		default:
			got[a.Key+"="+*v.String] = true
		}
	}
	if s.Status.Code == otlpjson.StatusError {
		got["failed: "+s.Status.Message] = true
	} else {
		got["succeeded"] = true
	}
	for _, fact := range facts {
		if !got[fact] {
			t.Errorf("%s lacks %q, and has %v", s.Name, fact, got)
		}
	}
}

func wantLoggedOnce(t *testing.T, log, want string) {
	t.Helper()
	if strings.Count(log, want) != 1 {
		t.Errorf("want %q once in the log:\n%s", want, log)
	}
}
