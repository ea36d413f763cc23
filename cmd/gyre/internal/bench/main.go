// Bench runs Gyre and Cyclone's ddsperf by turns between two network
// namespaces, and prints how they compare. `make bench` runs it.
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
	pattern := flag.String("rows", "", "run only the rows whose names match this regular `expression`, such as throughput/32B")
	runs := flag.Int("runs", 3, "how many times each program runs in each row")
	duration := flag.Duration("duration", 2*time.Second, "the length of a run, in whole seconds")
	flag.Parse()

	selected, err := regexp.Compile(*pattern)
	if err != nil {
		usage("-rows: %v", err)
	}
	rows := slices.DeleteFunc(allRows(), func(r row) bool { return !selected.MatchString(r.String()) })
	switch {
	case flag.NArg() > 0:
		usage("unexpected argument %q", flag.Arg(0))
	case len(rows) == 0:
		usage("-rows %q matches none of %v", *pattern, allRows())
	case *runs < 1:
		usage("-runs %d: want at least 1", *runs)
	case *duration < time.Second || *duration%time.Second != 0:
		usage("-duration %v: want whole seconds, as ddsperf reports once a second", *duration)
	}

	printHeader(os.Stdout, *runs, *duration)
	for _, r := range rows {
		s := new(scope)
		for _, result := range r.measure(s, *runs, int(*duration/time.Second)) {
			printResult(os.Stdout, result)
		}
		s.close()
	}
}

func usage(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "bench: "+format+"\n", args...)
	os.Exit(2)
}
