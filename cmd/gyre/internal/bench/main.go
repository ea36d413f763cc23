// Bench runs Gyre and Cyclone's ddsperf by turns between two network
// namespaces, and prints how they compare. Further tables compare Gyre with and
// without plugins and telemetry. `make bench` runs it.
package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

func main() {
	testbed.Elevate()
	pattern := flag.String("rows", "", "run only the rows whose names match this regular `expression`, such as throughput/32B or plugins")
	runs := flag.Int("runs", 3, "how many times each program runs in each row")
	duration := flag.Duration("duration", 2*time.Second, "the length of a run, in whole seconds")
	flag.Parse()

	selected, err := regexp.Compile(*pattern)
	if err != nil {
		usage("-rows: %v", err)
	}
	var all []row
	var tables []table
	for _, t := range []table{cycloneTable(), pluginsTable(), telemetryTable()} {
		all = append(all, t.rows...)
		if t.rows = slices.DeleteFunc(t.rows, func(r row) bool { return !selected.MatchString(r.String()) }); len(t.rows) > 0 {
			tables = append(tables, t)
		}
	}
	switch {
	case flag.NArg() > 0:
		usage("unexpected argument %q", flag.Arg(0))
	case len(tables) == 0:
		usage("-rows %q matches none of %v", *pattern, all)
	case *runs < 1:
		usage("-runs %d: want at least 1", *runs)
	case *duration < time.Second || *duration%time.Second != 0:
		usage("-duration %v: want whole seconds, as ddsperf reports once a second", *duration)
	}

	printHeader(os.Stdout, *runs, *duration)
	for _, t := range tables {
		t.printHeadings(os.Stdout)
		for _, r := range t.rows {
			s := new(scope)
			for _, result := range r.measure(s, *runs, int(*duration/time.Second)) {
				t.printResult(os.Stdout, result)
			}
			s.close()
		}
		if t.after != nil {
			t.after(os.Stdout, new(scope))
		}
	}
}

func usage(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "bench: "+format+"\n", args...)
	os.Exit(2)
}
