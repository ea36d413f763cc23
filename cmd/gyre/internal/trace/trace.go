// Package trace reads the spans in OTLP JSON files, joins them into traces, and
// draws those as waterfalls.
//
// All the text in a [Trace] is printable, whatever the files held.
package trace

import (
	"slices"
	"strings"
	"time"
)

// A Trace is the spans that share a trace id, from any number of processes.
type Trace struct {
	ID         string
	Start, End time.Time
	// Spans are in the order of the waterfall: each is followed by its children,
	// earliest first.
	Spans []Span
}

// A Span is one operation in a trace.
type Span struct {
	Name       string
	Process    string // the service's name, with its process id if that is known
	Start, End time.Time
	Failed     bool

	id, parent string
	message    string // why it failed
	attributes []attribute
	links      []spanRef
	shared     bool // a copy of a span that is another sample's child

	depth       int
	lastSibling bool
}

type attribute struct{ key, value string }

// Duration returns the time from the first span's start to the last one's end.
func (t Trace) Duration() time.Duration { return t.End.Sub(t.Start) }

// Has reports whether the name of any span starts with prefix.
func (t Trace) Has(prefix string) bool {
	return slices.ContainsFunc(t.Spans, func(s Span) bool { return strings.HasPrefix(s.Name, prefix) })
}

// Repaired reports whether a sample of the trace was sent again, as its
// writer or a reader saw it.
func (t Trace) Repaired() bool {
	return t.Has("rtps.retransmit") || slices.ContainsFunc(t.Spans, func(s Span) bool {
		return !s.shared && slices.Contains(s.attributes, attribute{"messaging.dds.trouble", "resent"})
	})
}

// Failed reports whether any span has error status.
func (t Trace) Failed() bool {
	return slices.ContainsFunc(t.Spans, func(s Span) bool { return s.Failed })
}
