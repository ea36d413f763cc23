package xmlconfig

import (
	"log/slog"
	"strings"
)

// A verbosity is a level, and the categories that come with it.
type verbosity struct {
	level      slog.Level
	categories Categories
}

const allCategories = LogConfig | LogDiscovery | LogTraffic | LogData | LogThrottle | LogTCP

func tracingOptions() []option {
	const trace = slog.LevelDebug - 4
	levels := enum([]choice[verbosity]{
		{"finest", verbosity{trace, allCategories}},
		{"finer", verbosity{trace, LogConfig | LogDiscovery | LogTraffic}},
		{"fine", verbosity{slog.LevelDebug, LogConfig | LogDiscovery}},
		{"config", verbosity{slog.LevelInfo, LogConfig}},
		{"info", verbosity{level: slog.LevelInfo}},
		{"warning", verbosity{level: slog.LevelWarn}},
		{"severe", verbosity{level: slog.LevelError}},
	})
	return []option{
		{path: "Tracing/Verbosity", def: "none", help: "How much is logged. With none, warnings and errors go to standard error.",
			value: levels.or("none").into(func(b *builder, v verbosity) { b.verbosity = set(v) })},
		{path: "Tracing/Category", addsUp: true, help: "What is logged besides, separated by commas: config, discovery, traffic, data, throttle, tcp, or trace for all. A minus sign before a name removes it.",
			value: anyWords().into((*builder).addCategories)},
		{path: "Tracing/EnableCategory", movedTo: "Tracing/Category"},
		{path: "Tracing/OutputFile", def: "stderr", help: "Where the log goes if Verbosity or Category is set: stderr, stdout or a file.",
			value: anyText().into(func(b *builder, name string) { b.Tracing.OutputFile = name })},
		{path: "Tracing/AppendToFile", def: "false", help: "Whether the log is added to the file instead of replacing it.",
			value: boolean().into(func(b *builder, on bool) { b.Tracing.AppendToFile = on })},
		{path: "Tracing/PacketCaptureFile", help: "A pcap file that takes all traffic, payloads included.",
			value: anyText().into(func(b *builder, name string) { b.Tracing.PacketCaptureFile = name })},
	}
}

// category returns what one of Cyclone's names turns on. Its level is that of
// errors unless the name is a level's.
func category(name string) (v verbosity, known bool) {
	v.level = slog.LevelError
	switch name {
	case "fatal", "error":
	case "warning", "malformed":
		v.level = slog.LevelWarn
	case "info":
		v.level = slog.LevelInfo
	case "config":
		v.categories = LogConfig
	case "discovery", "topic":
		v.categories = LogDiscovery
	case "traffic":
		v.categories = LogTraffic
	case "data", "radmin", "rhc":
		v.categories = LogData
	case "throttle", "whc":
		v.categories = LogThrottle
	case "tcp":
		v.categories = LogTCP
	case "trace":
		v.categories = allCategories
	default:
		return v, false
	}
	return v, true
}

func (b *builder) addCategories(names []string) {
	var idle []string
	for _, name := range names {
		if _, known := category(strings.TrimPrefix(name, "-")); known {
			b.categories = append(b.categories, name)
		} else if name[0] != '-' {
			idle = append(idle, name)
		}
	}
	if len(idle) > 0 {
		b.warnf(b.at, "Tracing/Category: Gyre logs nothing under %.100s", joinOr(idle))
	}
}

// finishTracing opens no file that Cyclone would not: many configurations name one
// in a directory that exists only on their author's machine.
func (b *builder) finishTracing() {
	const oneLevel = slog.LevelError - slog.LevelWarn
	v, on := b.verbosity.Or(verbosity{level: slog.LevelWarn}), b.verbosity.IsSet
	for _, name := range b.categories {
		name, removed := strings.CutPrefix(name, "-")
		switch named, _ := category(name); {
		case !removed:
			v, on = verbosity{min(v.level, named.level), v.categories | named.categories}, true
		case name == "info" || name == "warning":
			v.level = max(v.level, named.level+oneLevel)
		default:
			v.categories &^= named.categories
		}
	}
	b.Tracing.Verbosity, b.Tracing.Categories = v.level, v.categories

	file := b.Tracing.OutputFile
	switch lower := strings.ToLower(file); {
	case lower == "stdout" && on:
		b.Tracing.OutputFile = lower
	case lower == "stderr" || file == "":
		b.Tracing.OutputFile = "stderr"
	case !on:
		b.Tracing.OutputFile = "stderr"
		b.warnf(b.origins["Tracing/OutputFile"], "Tracing/OutputFile is not used without a Tracing/Verbosity or Category; warnings go to standard error")
	}
}
