package trace

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

const traceID = "0123456789abcdef0123456789abcdef"

func batch(spans ...string) string {
	return `{"resourceSpans":[{"scopeSpans":[{"spans":[` + strings.Join(spans, ",") + "]}]}]}\n"
}

// span starts at its id, so that ids give the order of siblings.
func span(id, parent int, name string) string {
	return fmt.Sprintf(`{"traceId":%q,"spanId":"%016x","parentSpanId":"%016x","name":"%s","startTimeUnixNano":%d}`,
		traceID, id, parent, name, id)
}

func read(t *testing.T, content string) ([]Trace, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "spans.jsonl")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestTree(t *testing.T) {
	for name, c := range map[string]struct{ content, want string }{
		"nested, in any order": {
			batch(span(4, 2, "d"), span(3, 1, "c"), span(5, 3, "e")) + batch(span(2, 1, "b"), span(1, 0, "a")),
			"a\n├─ b\n│  └─ d\n└─ c\n   └─ e",
		},
		"read twice":       {strings.Repeat(batch(span(1, 0, "a"), span(2, 1, "b")), 2), "a\n└─ b"},
		"without a parent": {batch(span(2, 9, "b"), span(1, 9, "a"), span(3, 1, "c")), "a\n└─ c\nb"},
		"in cycles":        {batch(span(1, 2, "a"), span(2, 1, "b"), span(3, 3, "c")), "a\n└─ b\nc"},
		"from an editor":   {"\uFEFF\r\n" + strings.Replace(batch(span(1, 0, "a")), "\n", "\r\n", 1), "a"},
	} {
		traces, err := read(t, c.content)
		if err != nil || len(traces) != 1 {
			t.Fatalf("%s: got %d traces, %v", name, len(traces), err)
		}
		if got := strings.Join(treeNames(traces[0].Spans), "\n"); got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, c.want)
		}
	}
}

func TestDeepTracesStayNarrow(t *testing.T) {
	var chain []string
	for id := range 1000 {
		chain = append(chain, span(id+1, id, "x"))
	}
	traces, err := read(t, batch(chain...))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := treeNames(traces[0].Spans)[999], strings.Repeat("   ", maxIndent-1)+"└─ x"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBadLinesGiveTheirPlace(t *testing.T) {
	good := batch(span(1, 0, "a"))
	for want, line := range map[string]string{
		"not a batch of OTLP JSON: invalid character":     "hello",
		"not a batch of OTLP JSON: unexpected end":        good[:40],
		"not a batch of OTLP JSON: it has no":             `{"level":"INFO"}`,
		`not a batch of OTLP JSON: "soon" is not a 64-bi`: batch(`{"endTimeUnixNano":"soon"}`),
		`trace id "ASNFZw==" is not 32 hexadecimal`:       batch(`{"traceId":"ASNFZw=="}`),
		`span id "" is not 16 hexadecimal`:                batch(`{"traceId":"` + traceID + `"}`),
		"span 0000000000000001 has the negative":          strings.Replace(good, `Nano":1`, `Nano":-1`, 1),
	} {
		if _, err := read(t, good+"\n"+line); err == nil || !strings.Contains(err.Error(), "spans.jsonl:3: "+want) {
			t.Errorf("got error %v, want line 3 and %q", err, want)
		}
	}
}

func TestBrief(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0: "0s", 999: "999ns", 12_345: "12.3µs", 999_999: "1ms", 1_234_567_890: "1.23s", 3723_400_000_000: "1h2m3s",
	} {
		if got := brief(d); got != want {
			t.Errorf("%d ns: got %s, want %s", d, got, want)
		}
	}
}

// Whatever a line holds, what reaches the terminal is printable.
func FuzzDraw(f *testing.F) {
	const hostile = `\u001b[2J\r\n\u009b\u202e`
	value := `"value":{"stringValue":"` + hostile + `"}`
	f.Add(batch(span(1, 0, "a"), span(2, 1, hostile)))
	f.Add(`{"resourceSpans":[{"resource":{"attributes":[{"key":"service.name",` + value + `}]},"scopeSpans":[{"spans":[{` +
		`"traceId":"` + traceID + `","spanId":"0000000000000001","endTimeUnixNano":"9223372036854775807",` +
		`"attributes":[{"key":"` + hostile + `",` + value + `}],"links":[{"traceId":"` + hostile + `"}],` +
		`"status":{"code":2,"message":"` + hostile + `"}}]}]}]}`)
	f.Add(batch(`{"traceId":"` + hostile + `"}`))
	f.Fuzz(func(t *testing.T, line string) {
		var out strings.Builder
		lines := 0
		r := reader{byTrace: make(map[string][]Span)}
		if err := r.batch([]byte(line)); err != nil {
			out.WriteString(err.Error())
		}
		for id, spans := range r.byTrace {
			trace := assemble(id, spans)
			lines += 2 + len(trace.Spans)
			if err := errors.Join(Draw(io.Discard, trace), DrawAll(&out, trace)); err != nil {
				t.Fatal(err)
			}
		}
		text := strings.Replace(out.String(), "\n", "", lines)
		if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
			t.Errorf("drew %q", out.String())
		}
	})
}
