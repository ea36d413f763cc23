package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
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
		l.log(time.Now(), logKind{slog.LevelDebug, xmlconfig.LogConfig, "option"},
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
	l.log(at, logKind{levelTrace, xmlconfig.LogTraffic, message}, named("peer", peer), slog.Int("bytes", size))
}

// Listen is the [event.Listener] that logs.
func (l *Log) Listen(at time.Time, e event.Event) {
	discovery := func(level slog.Level, message string, attrs ...slog.Attr) {
		l.log(at, logKind{level, xmlconfig.LogDiscovery, message}, attrs...)
	}
	switch e := e.(type) {
	case event.PeerDiscovered:
		discovery(slog.LevelInfo, "peer discovered", named("peer", e.Peer), slog.String("product", e.Product), named("from", e.From))
	case event.PeerLost:
		level := slog.LevelWarn
		if e.Cause == event.Left {
			level = slog.LevelInfo
		}
		discovery(level, "peer lost", named("peer", e.Peer), named("cause", e.Cause))
	case event.Rerouted:
		level := slog.LevelInfo
		if e.Failover {
			level = slog.LevelWarn
		}
		discovery(level, "a peer is now reached by another transport", named("peer", e.Peer), named("from", e.From), named("to", e.To))
	case event.PluginFailed:
		l.log(at, logKind{level: slog.LevelWarn, message: "a plugin has failed"}, slog.String("plugin", e.Plugin), slog.Any("error", e.Err))
	case event.PluginRestarted: // the backoff bounds these
		if e.Err != nil {
			l.Error("a plugin cannot be restarted; still trying", "plugin", e.Plugin, "error", e.Err)
		} else {
			l.Info("a plugin is restarted", "plugin", e.Plugin)
		}
	case event.JoinFailed:
		discovery(slog.LevelWarn, "cannot join a multicast group, so readers use their participant's addresses from now on", slog.Any("error", e.Err))
	case event.Unsupported:
		discovery(slog.LevelWarn, "a peer does not support what this process does",
			named("peer", e.Peer), slog.String("product", e.Product), slog.String("what", e.What))
	case event.EndpointDiscovered:
		discovery(slog.LevelDebug, "endpoint discovered",
			named("endpoint", e.Endpoint), slog.Bool("writer", e.IsWriter), slog.String("topic", e.Topic), slog.String("type", e.Type))
	case event.Matched:
		discovery(slog.LevelInfo, "matched", pairAttrs(e.Pair)...)
	case event.Unmatched:
		discovery(slog.LevelInfo, "unmatched", pairAttrs(e.Pair)...)
	case event.Refused:
		level := slog.LevelWarn
		if e.Field == "Partition" {
			level = slog.LevelInfo // keeping endpoints apart is what partitions are for
		}
		discovery(level, "a writer and a reader cannot match", append(pairAttrs(e.Pair),
			slog.String("field", e.Field), slog.String("offered", e.Offered), slog.String("requested", e.Requested))...)
	case event.Dropped:
		l.logDrop(at, e)
	default:
		l.logStream(at, e)
	}
}

// logStream takes the events that come with every loss, and so asks before it formats.
func (l *Log) logStream(at time.Time, e event.Event) {
	switch e := e.(type) {
	case event.Lost:
		if kind := (logKind{slog.LevelInfo, xmlconfig.LogData, "samples lost"}); l.wants(kind.level, kind.category) {
			l.log(at, kind, append(pairAttrs(event.Pair{Topic: e.Topic, Writer: e.Writer, Reader: e.Reader}),
				slog.Int64("first", int64(e.First)), slog.Int64("last", int64(e.Last)))...)
		}
	case event.Resent:
		if kind := (logKind{levelTrace, xmlconfig.LogData, "resent"}); l.wants(kind.level, kind.category) {
			l.log(at, kind, append(pairAttrs(event.Pair{Topic: e.Topic, Writer: e.Writer, Reader: e.Reader}),
				slog.Int64("seq", int64(e.Seq)), slog.Int("fragments", e.Fragments))...)
		}
	case event.NotAdmitted:
		l.logNotAdmitted(at, e)
	case event.Throttled:
		if kind := (logKind{levelTrace, xmlconfig.LogThrottle, "throttled"}); l.wants(kind.level, kind.category) {
			l.log(at, kind, append(pairAttrs(event.Pair{Topic: e.Topic, Writer: e.Writer, Reader: e.Lagging}),
				slog.Duration("for", at.Sub(e.Since)), slog.Int("unacknowledged", e.Unacknowledged), slog.Int("high", e.High))...)
		}
	}
}

func (l *Log) logNotAdmitted(at time.Time, e event.NotAdmitted) {
	kind := logKind{slog.LevelInfo, xmlconfig.LogData, "samples not admitted"}
	if e.Err != nil {
		kind.level = slog.LevelWarn
	}
	if !l.wants(kind.level, kind.category) {
		return
	}
	why := slog.String("policy", e.Policy)
	if e.Policy == "" {
		why = slog.String("cause", "superseded by newer ones")
	}
	attrs := []slog.Attr{slog.String("topic", e.Topic), named("writer", e.Writer), slog.Int("samples", e.Samples), why}
	if e.Err != nil {
		attrs = append(attrs, slog.Any("error", e.Err))
	}
	l.log(at, kind, attrs...)
}

func (l *Log) logDrop(at time.Time, e event.Dropped) {
	var attrs []slog.Attr
	if e.Err != nil {
		attrs = append(attrs, slog.Any("error", e.Err))
	}
	if e.Peer != (rtps.Locator{}) {
		attrs = append(attrs, named("peer", e.Peer))
	}
	if e.Writer != (rtps.GUID{}) {
		attrs = append(attrs, named("writer", e.Writer))
	}
	l.log(at, logKind{slog.LevelWarn, xmlconfig.LogData, "dropped: " + e.Reason.String()}, attrs...)
}

func (l *Log) wants(level slog.Level, category xmlconfig.Categories) bool {
	if l.sink != nil {
		return l.sink.admits(level, category)
	}
	return l.Enabled(context.Background(), level)
}

func (l *Log) log(at time.Time, kind logKind, attrs ...slog.Attr) {
	if !l.wants(kind.level, kind.category) {
		return
	}
	burst := logBurst
	if kind.level < slog.LevelInfo {
		burst = debugBurst
	}
	l.mu.Lock()
	count := l.recent[kind]
	if at.Sub(count.since) >= logPeriod {
		if count.n > burst {
			attrs = append(attrs, slog.Int("left_out_before", count.n-burst))
		}
		count = logCount{since: at}
	}
	count.n++
	l.recent[kind] = count
	l.mu.Unlock()
	if count.n <= burst {
		l.admitted.LogAttrs(context.Background(), kind.level, kind.message, attrs...)
	}
}

func pairAttrs(p event.Pair) []slog.Attr {
	return []slog.Attr{slog.String("topic", p.Topic), named("writer", p.Writer), named("reader", p.Reader)}
}

func named(key string, value fmt.Stringer) slog.Attr { return slog.String(key, value.String()) }
