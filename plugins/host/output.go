package host

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"slices"
	"sync"
)

const (
	// maxLine is where a line of a plugin's output is cut off.
	maxLine = 16 << 10
	// maxLastWords is how much of its standard error is kept to explain its end.
	maxLastWords = 4 << 10
	// So many lines are logged in a second, and in a burst.
	lineRate, lineBurst = 200, 1000
)

// A lineWriter calls handle with each line that is written to it.
type lineWriter struct {
	handle func(line []byte)
	line   []byte
}

func (w *lineWriter) Write(text []byte) (int, error) {
	for part := range bytes.Lines(text) {
		w.line = append(w.line, part[:min(len(part), maxLine-len(w.line))]...)
		if part[len(part)-1] == '\n' {
			w.flush()
		}
	}
	return len(text), nil
}

func (w *lineWriter) flush() {
	if line := bytes.TrimRight(w.line, "\r\n"); len(line) > 0 {
		w.handle(line)
	}
	w.line = w.line[:0]
}

// output leads what a plugin prints to the host's log.
type output struct {
	log   *slog.Logger
	lines *throttle

	mu   sync.Mutex
	tail []byte
}

func newOutput(log *slog.Logger) *output {
	return &output{log: log, lines: newThrottle(log, "lines", lineRate, lineBurst)}
}

func (o *output) stdout(line []byte) {
	if o.lines.allow() {
		o.log.Info("the plugin printed", "stdout", string(line))
	}
}

func (o *output) stderr(line []byte) {
	if o.lines.allow() {
		if o.relay(line) {
			return
		}
		o.log.Warn("the plugin printed", "stderr", string(line))
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.tail = append(append(o.tail, line...), '\n')
	o.tail = slices.Delete(o.tail, 0, max(0, len(o.tail)-maxLastWords))
}

// relay logs the line as a record, if it is one in the JSON of log/slog.
func (o *output) relay(line []byte) bool {
	var fields map[string]any
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.UseNumber()
	if decoder.Decode(&fields) != nil {
		return false
	}
	message, ok := fields[slog.MessageKey].(string)
	levelName, _ := fields[slog.LevelKey].(string)
	var level slog.Level
	if !ok || level.UnmarshalText([]byte(levelName)) != nil {
		return false
	}
	var attributes []slog.Attr
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if key != slog.MessageKey && key != slog.LevelKey && key != slog.TimeKey {
			attributes = append(attributes, slog.Any(key, fields[key]))
		}
	}
	o.log.LogAttrs(context.Background(), level, message, attributes...)
	return true
}

func (o *output) lastWords() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return string(bytes.TrimSpace(o.tail))
}

// lowestLevel returns the lowest standard level that log takes.
func lowestLevel(ctx context.Context, log *slog.Logger) slog.Level {
	for _, level := range []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn} {
		if log.Enabled(ctx, level) {
			return level
		}
	}
	return slog.LevelError
}
