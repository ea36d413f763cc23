package telemetry

import (
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/xmlconfig"
)

// Listen logs an event, with the span that it is part of, if that is valid.
func (l *Log) Listen(at time.Time, e event.Event, span trace.SpanContext) {
	m := moment{at, span}
	discovery := func(level slog.Level, message string, attrs ...slog.Attr) {
		l.log(m, logKind{level, xmlconfig.LogDiscovery, message}, attrs...)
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
		l.log(m, logKind{level: slog.LevelWarn, message: "a plugin has failed"}, slog.String("plugin", e.Plugin.Name), slog.Any("error", e.Err))
	case event.PluginRestarted: // the backoff bounds these
		if e.Err != nil {
			m.log(l.Logger, slog.LevelError, "a plugin cannot be restarted; still trying", slog.String("plugin", e.Plugin.Name), slog.Any("error", e.Err))
		} else {
			m.log(l.Logger, slog.LevelInfo, "a plugin is restarted", slog.String("plugin", e.Plugin.Name))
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
		l.logDrop(m, e)
	default:
		l.logStream(m, e)
	}
}

// logStream takes the events that come with every loss, and so asks before it formats.
func (l *Log) logStream(m moment, e event.Event) {
	switch e := e.(type) {
	case event.Lost:
		if kind := (logKind{slog.LevelInfo, xmlconfig.LogData, "samples lost"}); l.wants(kind.level, kind.category) {
			l.log(m, kind, append(pairAttrs(e.Pair),
				slog.Int64("first", int64(e.First)), slog.Int64("last", int64(e.Last)))...)
		}
	case event.Resent:
		if kind := (logKind{levelTrace, xmlconfig.LogData, "resent"}); l.wants(kind.level, kind.category) {
			l.log(m, kind, append(pairAttrs(event.Pair{Topic: e.Topic, Writer: e.Writer, Reader: e.Reader}),
				slog.Int64("seq", int64(e.Seq)), slog.Int("fragments", e.Fragments))...)
		}
	case event.NotAdmitted:
		l.logNotAdmitted(m, e)
	case event.Throttled:
		if kind := (logKind{levelTrace, xmlconfig.LogThrottle, "throttled"}); l.wants(kind.level, kind.category) {
			l.log(m, kind, append(pairAttrs(event.Pair{Topic: e.Topic, Writer: e.Writer, Reader: e.Lagging}),
				slog.Duration("for", m.at.Sub(e.Since)), slog.Int("unacknowledged", e.Unacknowledged), slog.Int("high", e.High))...)
		}
	}
}

func (l *Log) logNotAdmitted(m moment, e event.NotAdmitted) {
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
	l.log(m, kind, attrs...)
}

func (l *Log) logDrop(m moment, e event.Dropped) {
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
	l.log(m, logKind{slog.LevelWarn, xmlconfig.LogData, "dropped: " + e.Reason.String()}, attrs...)
}

func pairAttrs(p event.Pair) []slog.Attr {
	return []slog.Attr{slog.String("topic", p.Topic), named("writer", p.Writer), named("reader", p.Reader)}
}
