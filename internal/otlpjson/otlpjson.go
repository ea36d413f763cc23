// Package otlpjson holds the JSON form of OTLP traces, as the command reads it back
// from the files that the runtime writes.
//
// The standard JSON mapping of Protocol Buffers will not do: OTLP departs from
// it in writing ids as hexadecimal and enumerations as numbers.
package otlpjson

import (
	"bytes"
	"fmt"
	"strconv"
)

// A Batch is one line of a file: a TracesData message.
type Batch struct {
	ResourceSpans []ResourceSpans `json:"resourceSpans"`
}

// ResourceSpans are the spans of one process.
type ResourceSpans struct {
	Resource   Resource     `json:"resource"`
	ScopeSpans []ScopeSpans `json:"scopeSpans"`
	SchemaURL  string       `json:"schemaUrl,omitempty"`
}

// A Resource describes a process.
type Resource struct {
	Attributes []Attribute `json:"attributes,omitempty"`
}

// ScopeSpans are the spans of one library.
type ScopeSpans struct {
	Scope     Scope  `json:"scope"`
	Spans     []Span `json:"spans"`
	SchemaURL string `json:"schemaUrl,omitempty"`
}

// A Scope names a library.
type Scope struct {
	Name string `json:"name"`
}

// A Span is one operation. Its times are nanoseconds since the Unix epoch.
type Span struct {
	TraceID      string      `json:"traceId"`
	SpanID       string      `json:"spanId"`
	TraceState   string      `json:"traceState,omitempty"`
	ParentSpanID string      `json:"parentSpanId,omitempty"`
	Name         string      `json:"name"`
	Kind         int         `json:"kind"`
	Start        Int64       `json:"startTimeUnixNano"`
	End          Int64       `json:"endTimeUnixNano"`
	Attributes   []Attribute `json:"attributes,omitempty"`
	Links        []Link      `json:"links,omitempty"`
	Status       Status      `json:"status,omitzero"`
}

// A Link points to a related span.
type Link struct {
	TraceID string `json:"traceId"`
	SpanID  string `json:"spanId"`
}

// A Status says how an operation ended.
type Status struct {
	Code    int    `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
}

// StatusError is the code of a failed operation.
const StatusError = 2

// An Attribute is a named value.
type Attribute struct {
	Key   string `json:"key"`
	Value Value  `json:"value"`
}

// A Value has one field set, or none if it is of a kind that Gyre does not write.
type Value struct {
	String *string `json:"stringValue,omitempty"`
	Int    *Int64  `json:"intValue,omitempty"`
	Bool   *bool   `json:"boolValue,omitempty"`
}

// An Int64 is written as a decimal string, and read from that or a number.
type Int64 int64

// MarshalText implements [encoding.TextMarshaler].
func (n Int64) MarshalText() ([]byte, error) {
	return strconv.AppendInt(nil, int64(n), 10), nil
}

// UnmarshalJSON implements [encoding/json.Unmarshaler].
func (n *Int64) UnmarshalJSON(text []byte) error {
	text = bytes.Trim(text, `"`)
	value, err := strconv.ParseInt(string(text), 10, 64)
	if err != nil {
		return fmt.Errorf("%.40q is not a 64-bit integer", text)
	}
	*n = Int64(value)
	return nil
}
