package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/xmlconfig"
)

// A Log tells a logger what the engine does. So that no peer can flood it, each
// message goes at most so many times in a logPeriod.
type Log struct {
	*slog.Logger
	sink *logSink // nil for an application's logger
	// admitted takes the lines that have passed the sink's filter.
	admitted *slog.Logger

	mu     sync.Mutex
	recent map[logKind]logCount
}

const (
	logBurst   = 10
	debugBurst = 10_000
	logPeriod  = 10 * time.Second

	levelTrace = slog.LevelDebug - 4
)

// A logKind is one of a fixed set. It includes the level, so that routine lines
// cannot crowd out warnings with the same message.
type logKind struct {
	level    slog.Level
	category xmlconfig.Categories
	message  string
}

type logCount struct {
	since time.Time
	n     int
}

// OpenLog returns a log on the given logger, or if that is nil as the Tracing
// options say.
func OpenLog(options xmlconfig.Tracing, logger *slog.Logger) (*Log, error) {
	l := &Log{Logger: logger, admitted: logger, recent: map[logKind]logCount{}}
	if logger != nil {
		return l, nil
	}
	l.sink = new(logSink)
	text := slog.NewTextHandler(l.sink, &slog.HandlerOptions{Level: levelTrace})
	l.Logger, l.admitted = slog.New(sinkHandler{sink: l.sink, text: text}), slog.New(text)
	return l, l.sink.apply(options)
}

// Retune follows new options, unless the logger is an application's. It opens
// the file again, to append, and changes nothing if it cannot.
func (l *Log) Retune(options xmlconfig.Tracing) error {
	if l.sink == nil {
		return nil
	}
	options.AppendToFile = true
	return l.sink.apply(options)
}

// Close closes the file that the log has opened, if any.
func (l *Log) Close() error {
	if l.sink == nil {
		return nil
	}
	return l.sink.redirect(os.Stderr)
}

// Config logs the warnings about a configuration, and what it sets.
func (l *Log) Config(config *xmlconfig.Config) {
	for _, warning := range config.Warnings {
		l.Warn(warning.Message, named("at", warning.Origin))
	}
	for _, e := range config.Entries() {
		l.log(moment{at: time.Now()}, logKind{slog.LevelDebug, xmlconfig.LogConfig, "option"},
			slog.String("path", e.Path), slog.String("value", e.Display), named("at", e.Origin))
	}
}

// WantsTraffic reports whether [Log.Traffic] would log.
func (l *Log) WantsTraffic() bool { return l.wants(levelTrace, xmlconfig.LogTraffic) }

// Traffic logs a datagram, without its content.
func (l *Log) Traffic(at time.Time, sent bool, from, to rtps.Locator, size int) {
	message, peer := "received", from
	if sent {
		message, peer = "sent", to
	}
	l.log(moment{at: at}, logKind{levelTrace, xmlconfig.LogTraffic, message}, named("peer", peer), slog.Int("bytes", size))
}

func (l *Log) wants(level slog.Level, category xmlconfig.Categories) bool {
	if l.sink != nil {
		return l.sink.admits(level, category)
	}
	return l.Enabled(context.Background(), level)
}

// A moment is when something happened, and in which span, if any.
type moment struct {
	at   time.Time
	span trace.SpanContext
}

func (l *Log) log(m moment, kind logKind, attrs ...slog.Attr) {
	if !l.wants(kind.level, kind.category) {
		return
	}
	burst := logBurst
	if kind.level < slog.LevelInfo {
		burst = debugBurst
	}
	l.mu.Lock()
	count := l.recent[kind]
	if m.at.Sub(count.since) >= logPeriod {
		if count.n > burst {
			attrs = append(attrs, slog.Int("left_out_before", count.n-burst))
		}
		count = logCount{since: m.at}
	}
	count.n++
	l.recent[kind] = count
	l.mu.Unlock()
	if count.n <= burst {
		m.log(l.admitted, kind.level, kind.message, attrs...)
	}
}

// log puts the span in the context too, where a bridge to OpenTelemetry's logs looks for it.
func (m moment) log(logger *slog.Logger, level slog.Level, message string, attrs ...slog.Attr) {
	ctx := context.Background()
	if m.span.IsValid() {
		ctx, attrs = trace.ContextWithSpanContext(ctx, m.span), append(attrs, named("trace_id", m.span.TraceID()), named("span_id", m.span.SpanID()))
	}
	logger.LogAttrs(ctx, level, message, attrs...)
}

func named(key string, value fmt.Stringer) slog.Attr { return slog.String(key, value.String()) }
