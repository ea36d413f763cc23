package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/gyredds/gyre/cmd/gyre/internal/interop"
	"github.com/gyredds/gyre/internal/testbed"
)

// A table compares contenders, each of which talks to itself.
type table struct {
	legend string // of the ratios
	// contenders and ratios head the columns.
	contenders []string
	ratios     []ratio
	rows       []row
	after      func(io.Writer, testbed.TB) // prints what does not fit the columns, and may be nil
}

// A ratio divides one contender's figure by another's.
type ratio struct {
	heading string
	of, to  int
	// merit turns a ratio of delays over, so that more is always better.
	merit bool
}

// A result is one line of the table: a figure from each run of each contender.
type result struct {
	name, unit    string
	lowerIsBetter bool
	runs          [][]float64 // by contender
}

func (r *result) add(contender int, figure float64) {
	r.runs[contender] = append(r.runs[contender], figure)
}

func printHeader(w io.Writer, runs int, duration time.Duration) {
	fmt.Fprintf(w, "Reliable, between two network namespaces on %d cores (%s/%s).\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	fmt.Fprintf(w, "Medians of %d runs of %v, ± half their range.\n", runs, duration)
}

func (t table) printHeadings(w io.Writer) {
	fmt.Fprintf(w, "\n%s\n\n", t.legend)
	t.printLine(w, "", func(contender int) string { return t.contenders[contender] }, func(r ratio) string { return r.heading })
}

func (t table) printResult(w io.Writer, r result) { t.printLine(w, r.name, r.figure, r.ratio) }

// Columns have fixed widths so that each line can be printed when it is known.
func (t table) printLine(w io.Writer, name string, figure func(contender int) string, quotient func(ratio) string) {
	fmt.Fprintf(w, "%-26s", name)
	for contender := range t.contenders {
		fmt.Fprintf(w, " %17s", figure(contender))
	}
	for _, r := range t.ratios {
		fmt.Fprintf(w, " %10s", quotient(r))
	}
	fmt.Fprintln(w)
}

// stalled stands for a contender that completed nothing.
const stalled = "stalled"

func (r *result) figure(contender int) string {
	if contender >= len(r.runs) {
		return "-"
	}
	runs := r.runs[contender]
	median := interop.Median(runs)
	if median == 0 {
		return stalled
	}
	spread := (slices.Max(runs) - slices.Min(runs)) / 2 / median
	return fmt.Sprintf("%s%s %5s", withPrefix(median), r.unit, fmt.Sprintf("±%.0f%%", 100*spread))
}

func (r *result) ratio(q ratio) string {
	if q.of >= len(r.runs) {
		return "-"
	}
	ours, theirs := interop.Median(r.runs[q.of]), interop.Median(r.runs[q.to])
	if ours == 0 || theirs == 0 {
		return "-"
	}
	if q.merit && r.lowerIsBetter {
		ours, theirs = theirs, ours
	}
	return fmt.Sprintf("%.2f", ours/theirs)
}

// withPrefix gives three significant digits and an SI prefix.
func withPrefix(value float64) string {
	prefixes := []string{"n", "µ", "m", "", "k", "M", "G"}
	const unity = 3
	value, _ = strconv.ParseFloat(fmt.Sprintf("%.3g", value), 64) // So that 999.9 becomes 1 k.
	i := min(max(unity+int(math.Floor(math.Log10(value)/3+1e-9)), 0), len(prefixes)-1)
	return fmt.Sprintf("%.3g %s", value/math.Pow10(3*(i-unity)), prefixes[i])
}
