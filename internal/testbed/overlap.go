package testbed

import (
	"flag"
	"log"
	"strconv"
)

// Overlap is for the TestMain of tests that mostly wait, of which more can run at
// once than there are processors. The command line still overrides it.
func Overlap(tests int) {
	if err := flag.Set("test.parallel", strconv.Itoa(tests)); err != nil {
		log.Fatal(err)
	}
}
