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
)

// A result is one line of the table: a figure from each run of each contender.
type result struct {
	name, unit    string
	lowerIsBetter bool
	runs          [contenders][]float64
}

func (r *result) add(contender int, figure float64) {
	r.runs[contender] = append(r.runs[contender], figure)
}

// Columns have fixed widths so that each line can be printed when it is known.
const lineFormat = "%-26s %17s %17s %17s %11s %9s\n"

func printHeader(w io.Writer, runs int, duration time.Duration) {
	fmt.Fprintf(w, "Reliable, between two network namespaces on %d cores (%s/%s).\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	fmt.Fprintf(w, "Medians of %d runs of %v, ± half their range. A ratio above 1 means that Gyre is ahead.\n\n", runs, duration)
	fmt.Fprintf(w, lineFormat, "", "Gyre", "Cyclone default", "Cyclone tuned", "vs default", "vs tuned")
}

func printResult(w io.Writer, r result) {
	fmt.Fprintf(w, lineFormat, r.name,
		r.figure(gyre), r.figure(cycloneDefault), r.figure(cycloneTuned),
		r.ratio(cycloneDefault), r.ratio(cycloneTuned))
}

// stalled stands for a contender that completed nothing.
const stalled = "stalled"

func (r *result) figure(contender int) string {
	runs := r.runs[contender]
	median := interop.Median(runs)
	if median == 0 {
		return stalled
	}
	spread := (slices.Max(runs) - slices.Min(runs)) / 2 / median
	return fmt.Sprintf("%s%s %5s", withPrefix(median), r.unit, fmt.Sprintf("±%.0f%%", 100*spread))
}

func (r *result) ratio(rival int) string {
	ours, theirs := interop.Median(r.runs[gyre]), interop.Median(r.runs[rival])
	if ours == 0 || theirs == 0 {
		return "-"
	}
	if r.lowerIsBetter {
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
