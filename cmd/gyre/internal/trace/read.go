package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gyredds/gyre/internal/otlpjson"
)

const (
	maxLineSize = 64 << 20
	maxSpans    = 1_000_000 // all of them are held in memory
	maxTextSize = 1024

	traceIDSize = 16
	spanIDSize  = 8
)

// Read returns the traces in the files, oldest first. An error in a file gives
// its name and the line.
func Read(paths ...string) ([]Trace, error) {
	r := reader{byTrace: make(map[string][]Span)}
	for _, path := range paths {
		if err := r.file(path); err != nil {
			return nil, err
		}
	}
	if err := r.share(); err != nil {
		return nil, err
	}
	traces := make([]Trace, 0, len(r.byTrace))
	for id, spans := range r.byTrace {
		traces = append(traces, assemble(id, spans))
		delete(r.byTrace, id)
	}
	slices.SortFunc(traces, func(a, b Trace) int {
		return cmp.Or(a.Start.Compare(b.Start), strings.Compare(a.ID, b.ID))
	})
	return traces, nil
}

type reader struct {
	byTrace map[string][]Span
	spans   int
}

func (r *reader) file(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()

	lines, number := bufio.NewScanner(file), 1
	lines.Buffer(nil, maxLineSize)
	for ; lines.Scan(); number++ {
		if line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\uFEFF"))); len(line) > 0 {
			if err := r.batch(line); err != nil {
				return fmt.Errorf("%s:%d: %w", path, number, err)
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("%s:%d: the line is longer than %d MiB", path, number, maxLineSize>>20)
	}
	return lines.Err()
}

func (r *reader) batch(line []byte) error {
	var batch otlpjson.Batch
	if err := json.Unmarshal(line, &batch); err != nil {
		return fmt.Errorf("not a batch of OTLP JSON: %w", err)
	}
	if batch.ResourceSpans == nil {
		return errors.New("not a batch of OTLP JSON: it has no resourceSpans")
	}
	for _, resource := range batch.ResourceSpans {
		process := processName(resource.Resource)
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				if err := r.span(span, process); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (r *reader) span(raw otlpjson.Span, process string) error {
	switch r.spans++; {
	case r.spans > maxSpans:
		return fmt.Errorf("more than %d spans: read fewer lines at a time", maxSpans)
	case !isID(raw.TraceID, traceIDSize):
		return fmt.Errorf("trace id %.40q is not %d hexadecimal digits", raw.TraceID, 2*traceIDSize)
	case !isID(raw.SpanID, spanIDSize):
		return fmt.Errorf("span id %.40q is not %d hexadecimal digits", raw.SpanID, 2*spanIDSize)
	case raw.Start < 0:
		return fmt.Errorf("span %s has the negative start time %d", raw.SpanID, raw.Start)
	}
	span := Span{
		Name:       printable(raw.Name),
		Process:    process,
		Start:      time.Unix(0, int64(raw.Start)),
		End:        time.Unix(0, int64(max(raw.End, raw.Start))), // a clock can be set back
		Failed:     raw.Status.Code == otlpjson.StatusError,
		id:         strings.ToLower(raw.SpanID),
		parent:     strings.ToLower(raw.ParentSpanID),
		message:    printable(raw.Status.Message),
		attributes: attributes(raw.Attributes),
	}
	for _, link := range raw.Links {
		span.links = append(span.links, spanRef{printable(strings.ToLower(link.TraceID)), strings.ToLower(link.SpanID)})
	}
	id := strings.ToLower(raw.TraceID)
	r.byTrace[id] = append(r.byTrace[id], span)
	return nil
}

func isID(text string, size int) bool {
	id, err := hex.DecodeString(text)
	return err == nil && len(id) == size
}

func processName(resource otlpjson.Resource) string {
	name, pid := "unknown", ""
	for _, a := range attributes(resource.Attributes) {
		switch a.key {
		case "service.name":
			name = a.value
		case "process.pid":
			pid = "[" + a.value + "]"
		}
	}
	return name + pid
}

func attributes(raw []otlpjson.Attribute) []attribute {
	converted := make([]attribute, 0, len(raw))
	for _, a := range raw {
		var value string
		switch v := a.Value; {
		case v.String != nil:
			value = printable(*v.String)
		case v.Int != nil:
			value = strconv.FormatInt(int64(*v.Int), 10)
		case v.Bool != nil:
			value = strconv.FormatBool(*v.Bool)
		default:
			continue
		}
		converted = append(converted, attribute{printable(a.Key), value})
	}
	return converted
}

// printable escapes whatever a terminal might act on. Peers choose topic names.
func printable(text string) string {
	text = shorten(text, maxTextSize)
	if !strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return text
	}
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}

// shorten cuts text to at most width runes.
func shorten(text string, width int) string {
	if utf8.RuneCountInString(text) <= width {
		return text
	}
	return fmt.Sprintf("%.*s…", width-1, text)
}
