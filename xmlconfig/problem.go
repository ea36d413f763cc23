package xmlconfig

import (
	"cmp"
	"fmt"
	"slices"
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
type Problems []Problem //nolint:errname // It is named for its elements, which are also used as warnings.

// Error returns the problems, one a line.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// A report gathers the problems of one Load.
type report struct {
	errors, refusals, warnings, doubts Problems

	sources []string // in the order read
}

func (r *report) errorf(at Origin, format string, args ...any) {
	r.errors.addf(at, format, args...)
}

// refusef records what can be loaded and shown, but not run.
func (r *report) refusef(at Origin, format string, args ...any) {
	r.refusals.addf(at, format, args...)
}

func (r *report) warnf(at Origin, format string, args ...any) {
	r.warnings.addf(at, format, args...)
}

// doubtf records what is legal, and probably not what was meant.
func (r *report) doubtf(at Origin, format string, args ...any) {
	r.doubts.addf(at, format, args...)
}

// sorted puts problems in reading order.
func (r *report) sorted(ps Problems) Problems {
	slices.SortStableFunc(ps[:min(len(ps), maxProblemsListed)], func(a, b Problem) int {
		return cmp.Or(
			cmp.Compare(slices.Index(r.sources, a.Origin.Source), slices.Index(r.sources, b.Origin.Source)),
			cmp.Compare(a.Origin.Line, b.Origin.Line),
			cmp.Compare(a.Origin.Column, b.Origin.Column))
	})
	return ps
}

func (ps *Problems) addf(at Origin, format string, args ...any) {
	switch {
	case len(*ps) < maxProblemsListed:
		*ps = append(*ps, Problem{at, fmt.Sprintf(format, args...)})
	case len(*ps) == maxProblemsListed:
		*ps = append(*ps, Problem{at, "further problems are not listed"})
	}
}
