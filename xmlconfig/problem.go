package xmlconfig

import (
	"fmt"
	"strings"
)

// An Origin is the place where something was written.
type Origin struct {
	// Source is a file name, or a label such as "CYCLONEDDS_URI" for inline XML.
	Source string
	// Line and Column count from 1, Column in characters. They are 0 for a
	// source as a whole.
	Line, Column int
}

// String returns "source:line:column".
func (o Origin) String() string {
	if o.Line == 0 {
		return o.Source
	}
	return fmt.Sprintf("%s:%d:%d", o.Source, o.Line, o.Column)
}

// A Problem is an error or a warning about one place in the configuration.
type Problem struct {
	Origin  Origin
	Message string
}

// String returns "source:line:column: message".
func (p Problem) String() string { return p.Origin.String() + ": " + p.Message }

// Problems is the error for an unusable configuration.
type Problems []Problem

// Error returns the problems, one a line.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}
