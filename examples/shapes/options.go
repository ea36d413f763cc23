package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
)

const (
	synopsis = "usage: shapes -P|-S -t TOPIC [flag...]"
	// sharedOwnership stands in for a strength.
	sharedOwnership = -1
)

// options is the command line. Times are in milliseconds, and 0 leaves one unset.
type options struct {
	publish, subscribe bool
	domain             int
	topic, partition   string
	color, filter      string
	topics, instances  int
	rounds             int

	reliability, durability, representation qos.Policy
	depth, strength                         int
	deadline, lifespan, separation          int
	scope                                   qos.AccessScope
	coherent, ordered                       bool

	size, sizeModulo, payload int
	roundsPerSet              int
	finalState                finalState
	echo                      bool
	writePeriod               int

	read, together bool
	readPeriod     int

	announcementPeriod, fragmentSize int
	verbosity                        string
}

func (o *options) flags() *flag.FlagSet {
	f := flag.NewFlagSet("shapes", flag.ContinueOnError)
	f.SetOutput(io.Discard)
	number := func(into *int, name string, value, least int, usage string) {
		*into = value
		f.Var(&bounded{into, least}, name, usage)
	}
	reliability := func(name string, policy qos.Policy, usage string) {
		f.BoolFunc(name, usage, func(string) error { o.reliability = policy; return nil })
	}

	f.BoolVar(&o.publish, "P", false, "publish")
	f.BoolVar(&o.subscribe, "S", false, "subscribe")
	f.StringVar(&o.topic, "t", "", "the topic's `name`")
	number(&o.domain, "d", 0, 0, "the `domain`")
	f.StringVar(&o.partition, "p", "", "the `partition`")
	f.StringVar(&o.color, "c", "", "the `color` to publish (default BLUE), or the only one to subscribe to")
	f.StringVar(&o.filter, "cft", "", "a content filter in `SQL`")
	number(&o.topics, "num-topics", 1, 1, "use `N` topics: Square, Square1 and so on")
	number(&o.instances, "num-instances", 1, 1, "write `N` instances: BLUE, BLUE1 and so on")
	number(&o.rounds, "num-iterations", 0, 0, "stop after `N` rounds, once they are acknowledged")

	o.reliability, o.durability, o.representation = qos.Reliable(), qos.Volatile(), qos.DataRepresentation(qos.XCDR1)
	reliability("b", qos.BestEffort(), "best effort")
	reliability("r", qos.Reliable(), "reliable (default)")
	f.Func("D", "`v|l|t|p`: volatile (default), transient-local, transient or persistent", oneOf(&o.durability,
		map[string]qos.Policy{"v": qos.Volatile(), "l": qos.TransientLocal(), "t": qos.Transient(), "p": qos.Persistent()}))
	f.Func("x", "the XCDR version, `1|2` (default 1)", oneOf(&o.representation,
		map[string]qos.Policy{"1": qos.DataRepresentation(qos.XCDR1), "2": qos.DataRepresentation(qos.XCDR2)}))
	number(&o.depth, "k", 1, 0, "the history's `depth`, or 0 to keep all")
	number(&o.strength, "s", sharedOwnership, sharedOwnership, "exclusive ownership of this `strength`, or -1 for shared")
	number(&o.deadline, "f", 0, 0, "the deadline, in `ms`")
	number(&o.lifespan, "lifespan", 0, 0, "the lifespan of samples, in `ms`")
	number(&o.separation, "time-filter", 0, 0, "the minimum separation of samples, in `ms`")
	f.Func("access-scope", "`i|t|g`: instance (default), topic or group", oneOf(&o.scope,
		map[string]qos.AccessScope{"i": qos.ScopeInstance, "t": qos.ScopeTopic, "g": qos.ScopeGroup}))
	f.BoolVar(&o.coherent, "coherent", false, "coherent access")
	f.BoolVar(&o.ordered, "ordered", false, "ordered access")

	number(&o.size, "z", 20, 0, "the shape's `size`, or 0 to count up from 1")
	number(&o.sizeModulo, "size-modulo", 0, 0, "wrap a size that counts up from `M` to 1")
	number(&o.payload, "additional-payload-size", 0, 0, "add `N` bytes of 255 to each sample")
	number(&o.roundsPerSet, "coherent-sample-count", 1, 1, "put `N` rounds in each coherent set")
	f.Func("final-instance-state", "`u|d`: unregister or dispose every instance at the end", oneOf(&o.finalState,
		map[string]finalState{"u": unregistered, "d": disposed}))
	f.BoolVar(&o.echo, "w", false, "print what is written")
	number(&o.writePeriod, "write-period", 33, 0, "the pause after each round of writing, in `ms`")

	f.BoolVar(&o.read, "R", false, "read instead of take")
	f.BoolVar(&o.together, "take-read", false, "take all instances together, in presentation order")
	number(&o.readPeriod, "read-period", 100, 0, "the pause after each round of reading, in `ms`")

	number(&o.announcementPeriod, "periodic-announcement", 0, 0, "the SPDP interval, in `ms`")
	number(&o.fragmentSize, "datafrag-size", 0, 0, "the fragment size, in `bytes`")
	f.Func("v", "`e|d`: log only errors, or all for debugging", oneOf(&o.verbosity, map[string]string{"e": "severe", "d": "finest"}))
	return f
}

func printUsage() {
	fmt.Println(synopsis)
	f := new(options).flags()
	f.SetOutput(os.Stdout)
	f.PrintDefaults()
}

func parseOptions(args []string) (*options, error) {
	o := new(options)
	f := o.flags()
	if err := f.Parse(args); err != nil {
		return nil, err
	}
	if o.publish && o.color == "" {
		o.color = "BLUE"
	}
	switch {
	case f.NArg() > 0:
		return nil, fmt.Errorf("%q is not a flag", f.Arg(0))
	case o.publish == o.subscribe:
		return nil, errors.New("give one of -P and -S")
	case o.topic == "":
		return nil, errors.New("give a topic with -t")
	case len(numbered(o.color, o.instances-1)) > maxColorLength:
		return nil, fmt.Errorf("a color has at most %d bytes", maxColorLength)
	case o.fragmentSize > math.MaxUint16:
		return nil, fmt.Errorf("a fragment has at most %d bytes", math.MaxUint16)
	}
	// Scripts give both sides the same flags, so a needless one is no error.
	f.Visit(func(given *flag.Flag) {
		if needed := o.lackedBy(given.Name); needed != "" {
			fmt.Fprintf(os.Stderr, "shapes: -%s has no effect without %s\n", given.Name, needed)
		}
	})
	return o, nil
}

// lackedBy returns the flag that the named one needs, if that is missing.
func (o *options) lackedBy(name string) string {
	publishers := []string{
		"w", "z", "size-modulo", "additional-payload-size", "num-instances", "lifespan",
		"coherent-sample-count", "final-instance-state", "write-period",
	}
	subscribers := []string{"R", "take-read", "cft", "time-filter", "read-period"}
	switch {
	case !o.publish && slices.Contains(publishers, name):
		return "-P"
	case !o.subscribe && slices.Contains(subscribers, name):
		return "-S"
	case name == "size-modulo" && o.size != 0:
		return "-z 0"
	case name == "coherent-sample-count" && !o.coherent:
		return "-coherent"
	}
	return ""
}

func milliseconds(n int) time.Duration { return time.Duration(n) * time.Millisecond }

// bounded is the value of a flag: a decimal number that fits an int32.
type bounded struct {
	value *int
	least int
}

func (b *bounded) String() string {
	if b.value == nil { // package flag asks this of a zero value
		return "0"
	}
	return strconv.Itoa(*b.value)
}

func (b *bounded) Set(text string) error {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || int(n) < b.least {
		return fmt.Errorf("want a number from %d to %d", b.least, math.MaxInt32)
	}
	*b.value = int(n)
	return nil
}

func oneOf[T any](into *T, choices map[string]T) func(string) error {
	return func(text string) error {
		choice, known := choices[text]
		if !known {
			return fmt.Errorf("want one of %s", strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
		}
		*into = choice
		return nil
	}
}
