package telemetry

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/xmlconfig"
)

// A Log tells a logger what the engine does. So that no peer can flood it,
// each message goes at most logBurst times in a logPeriod.
type Log struct {
	*slog.Logger
	file io.Closer

	mu     sync.Mutex
	recent map[logKind]logCount
}

const (
	logBurst  = 10
	logPeriod = 10 * time.Second
)

// A logKind is one of a fixed set. It includes the level, so that routine lines
// cannot crowd out warnings with the same message.
type logKind struct {
	level   slog.Level
	message string
}

type logCount struct {
	since time.Time
	n     int
}

// OpenLog returns a log on the given logger, or if that is nil as the Tracing
// options say.
func OpenLog(options xmlconfig.Tracing, logger *slog.Logger) (*Log, error) {
	l := &Log{Logger: logger, recent: map[logKind]logCount{}}
	if logger != nil {
		return l, nil
	}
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
		file, err := os.OpenFile(options.OutputFile, os.O_WRONLY|os.O_CREATE|mode, 0o666)
		if err != nil {
			return nil, fmt.Errorf("cannot write Tracing/OutputFile: %w", err)
		}
		out, l.file = file, file
	}
	l.Logger = slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: options.Verbosity}))
	return l, nil
}

// Close closes the file that OpenLog opened, if any.
func (l *Log) Close() error {
	if l.file == nil {
		return nil
	}
	return l.file.Close()
}

// Listen is the [event.Listener] that logs.
func (l *Log) Listen(at time.Time, e event.Event) {
	switch e := e.(type) {
	case event.PeerDiscovered:
		l.log(at, slog.LevelInfo, "peer discovered", named("peer", e.Peer), slog.String("product", e.Product), named("from", e.From))
	case event.PeerLost:
		level := slog.LevelWarn
		if e.Cause == event.Left {
			level = slog.LevelInfo
		}
		l.log(at, level, "peer lost", named("peer", e.Peer), named("cause", e.Cause))
	case event.PeerUnresolved:
		l.log(at, slog.LevelWarn, "a listed peer's name does not resolve; still trying", slog.String("name", e.Name), slog.Any("error", e.Err))
	case event.Unsupported:
		l.log(at, slog.LevelWarn, "a peer does not support what this process does",
			named("peer", e.Peer), slog.String("product", e.Product), slog.String("what", e.What))
	case event.Matched:
		l.log(at, slog.LevelInfo, "matched", pairAttrs(e.Pair)...)
	case event.Unmatched:
		l.log(at, slog.LevelInfo, "unmatched", pairAttrs(e.Pair)...)
	case event.Refused:
		level := slog.LevelWarn
		if e.Field == "Partition" {
			level = slog.LevelInfo // keeping endpoints apart is what partitions are for
		}
		l.log(at, level, "a writer and a reader cannot match", append(pairAttrs(e.Pair),
			slog.String("field", e.Field), slog.String("offered", e.Offered), slog.String("requested", e.Requested))...)
	case event.Dropped:
		l.logDrop(at, e)
	case event.Lost:
		if l.Enabled(context.Background(), slog.LevelInfo) {
			l.log(at, slog.LevelInfo, "samples lost", append(pairAttrs(event.Pair{Topic: e.Topic, Writer: e.Writer, Reader: e.Reader}),
				slog.Int64("first", int64(e.First)), slog.Int64("last", int64(e.Last)))...)
		}
	}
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
	l.log(at, slog.LevelWarn, "dropped: "+e.Reason.String(), attrs...)
}

func (l *Log) log(at time.Time, level slog.Level, message string, attrs ...slog.Attr) {
	ctx := context.Background()
	if !l.Enabled(ctx, level) {
		return
	}
	kind := logKind{level, message}
	l.mu.Lock()
	count := l.recent[kind]
	if at.Sub(count.since) >= logPeriod {
		if count.n > logBurst {
			attrs = append(attrs, slog.Int("left_out_before", count.n-logBurst))
		}
		count = logCount{since: at}
	}
	count.n++
	l.recent[kind] = count
	l.mu.Unlock()
	if count.n <= logBurst {
		l.LogAttrs(ctx, level, message, attrs...)
	}
}

func pairAttrs(p event.Pair) []slog.Attr {
	return []slog.Attr{slog.String("topic", p.Topic), named("writer", p.Writer), named("reader", p.Reader)}
}

func named(key string, value fmt.Stringer) slog.Attr { return slog.String(key, value.String()) }
