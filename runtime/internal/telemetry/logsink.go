package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/xmlconfig"
)

// A logSink is where the Tracing options send the log, and what they let through.
// Both can change while loggers are in use.
type logSink struct {
	options atomic.Pointer[xmlconfig.Tracing]

	mu  sync.Mutex
	out *os.File
}

func (s *logSink) apply(options xmlconfig.Tracing) error {
	out := os.Stderr
	switch options.OutputFile {
	case "stderr":
	case "stdout":
		out = os.Stdout
	default:
		mode := os.O_TRUNC
		if options.AppendToFile {
			mode = os.O_APPEND
		}
		var err error
		if out, err = os.OpenFile(options.OutputFile, os.O_WRONLY|os.O_CREATE|mode, 0o666); err != nil {
			return fmt.Errorf("cannot write Tracing/OutputFile: %w", err)
		}
	}
	s.options.Store(&options)
	_ = s.redirect(out) // every line has been written, so the old file holds nothing back
	return nil
}

// redirect returns the error from closing the previous file.
func (s *logSink) redirect(out *os.File) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out != nil && s.out != os.Stderr && s.out != os.Stdout {
		err = s.out.Close()
	}
	s.out = out
	return err
}

func (s *logSink) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.out.Write(line)
}

// admits lets a category's detail through only if that category is on.
func (s *logSink) admits(level slog.Level, category xmlconfig.Categories) bool {
	options := s.options.Load()
	return options.Categories&category != 0 || level >= options.Verbosity && (category == 0 || level >= slog.LevelInfo)
}

// A sinkHandler filters the lines that do not come from events, such as a
// transport's. They are in the category of TCP if an attribute says so.
type sinkHandler struct {
	sink     *logSink
	text     slog.Handler
	category xmlconfig.Categories // from WithAttrs
}

func categoryOf(attr slog.Attr) xmlconfig.Categories {
	if attr.Equal(slog.String("category", "tcp")) {
		return xmlconfig.LogTCP
	}
	return 0
}

// Enabled cannot see a record's attributes, so it allows for either case.
func (h sinkHandler) Enabled(_ context.Context, level slog.Level) bool {
	return h.sink.admits(level, 0) || h.sink.admits(level, xmlconfig.LogTCP)
}

func (h sinkHandler) Handle(ctx context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		h.category |= categoryOf(attr)
	}
	if !h.sink.admits(record.Level, h.category) {
		return nil
	}
	return h.text.Handle(ctx, record)
}

func (h sinkHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, attr := range attrs {
		h.category |= categoryOf(attr)
	}
	h.text = h.text.WithAttrs(attrs)
	return h
}

func (h sinkHandler) WithGroup(name string) slog.Handler {
	h.text = h.text.WithGroup(name)
	return h
}
