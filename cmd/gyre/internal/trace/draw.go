package trace

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	barWidth        = 24
	maxNameWidth    = 60
	maxProcessWidth = 30
	maxIndent       = 12 // deeper spans are drawn at this depth
)

// Draw writes the waterfall of t: a line for each span, with the attributes that
// say most about it.
func Draw(w io.Writer, t Trace) error { return draw(w, t, keyAttributes) }

// DrawAll is like [Draw], with every attribute.
func DrawAll(w io.Writer, t Trace) error { return draw(w, t, allAttributes) }

func draw(w io.Writer, t Trace, describe func(Span) []string) error {
	names := treeNames(t.Spans)
	nameWidth, processWidth := len("SPAN"), len("PROCESS")
	for i, s := range t.Spans {
		nameWidth = max(nameWidth, utf8.RuneCountInString(names[i]))
		processWidth = max(processWidth, min(utf8.RuneCountInString(s.Process), maxProcessWidth))
	}

	out := bufio.NewWriter(w) // keeps the first error for Flush
	columns := func(name, process, start, duration string) {
		fmt.Fprintf(out, "%-*s  %-*s  %8s  %8s", nameWidth, name, processWidth, process, start, duration)
	}
	fmt.Fprintf(out, "trace %s  %s  %s\n", t.ID, t.Start.UTC().Format("2006-01-02T15:04:05.000000Z"), brief(t.Duration()))
	columns("SPAN", "PROCESS", "START", "DURATION")
	fmt.Fprintln(out)
	for i, s := range t.Spans {
		columns(names[i], shorten(s.Process, maxProcessWidth), brief(s.Start.Sub(t.Start)), brief(s.End.Sub(s.Start)))
		fmt.Fprint(out, "  ", bar(t, s))
		if notes := append(describe(s), outcome(s)...); len(notes) > 0 {
			fmt.Fprint(out, "  ", strings.Join(notes, " "))
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}

// treeNames returns the name of each span behind the branches that lead to it.
func treeNames(spans []Span) []string {
	names := make([]string, len(spans))
	var trunks []string // what each ancestor, the root aside, leaves in the lines below it
	for i, s := range spans {
		name := shorten(s.Name, maxNameWidth)
		if s.depth == 0 {
			names[i] = name
			continue
		}
		branch, trunk := "├─ ", "│  "
		if s.lastSibling {
			branch, trunk = "└─ ", "   "
		}
		trunks = trunks[:min(s.depth, maxIndent)-1]
		names[i] = strings.Join(trunks, "") + branch + name
		trunks = append(trunks, trunk)
	}
	return names
}

// bar shows which part of the trace's time s covers. No span is too short to see.
func bar(t Trace, s Span) string {
	cell := func(at time.Time) float64 {
		return barWidth * float64(at.Sub(t.Start)) / float64(max(t.Duration(), 1))
	}
	from := min(int(cell(s.Start)), barWidth-1)
	to := max(int(cell(s.End)+0.5), from+1)
	return strings.Repeat("·", from) + strings.Repeat("█", to-from) + strings.Repeat("·", barWidth-to)
}

// brief formats d with three significant digits.
func brief(d time.Duration) string {
	unit := time.Duration(1)
	for d/unit >= 1000 && unit < time.Second {
		unit *= 10
	}
	return d.Round(unit).String()
}
