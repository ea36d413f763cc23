// Shapes is the program with which DDS vendors test against each other. Run these
// in two terminals, or either against another vendor's:
//
//	go run . -P -t Square -c RED
//	go run . -S -t Square
//
// Scripts wait for its lines, so each is one unbuffered write. README.md lists them.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/schema/filter"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := execute(ctx, os.Args[1:])
	stop()
	os.Exit(status)
}

func execute(ctx context.Context, args []string) (status int) {
	o, err := parseOptions(args)
	if errors.Is(err, flag.ErrHelp) {
		printUsage()
		return 0
	} else if err != nil {
		fmt.Fprintf(os.Stderr, "shapes: %v\n%s\n-h lists the flags.\n", err, synopsis)
		return exitUsage
	}

	err = run(ctx, o)
	if err == nil || errors.Is(err, context.Canceled) {
		return 0
	}
	fmt.Fprintln(os.Stderr, "shapes:", err)
	if _, faulty := errors.AsType[*filter.Error](err); faulty || errors.Is(err, qos.ErrInconsistent) {
		return exitUsage
	}
	return exitFailure
}

func run(ctx context.Context, o *options) error {
	rt, err := dds.Open(ctx, dds.WithConfig(o.configSources()...), dds.WithDomain(rtps.DomainID(o.domain)))
	if err != nil {
		return err
	}
	// Only an interrupt leaves samples unacknowledged, and that is no failure.
	defer rt.Close()

	participant, err := rt.NewParticipant()
	if err != nil {
		return err
	}
	topics := make([]*dds.Topic[shape], o.topics)
	for i := range topics {
		name := numbered(o.topic, i)
		if topics[i], err = dds.NewTopic[shape](participant, name); err != nil {
			return err
		}
		fmt.Println("Create topic:", name)
	}
	if o.publish {
		return publish(ctx, o, participant, topics)
	}
	return subscribe(ctx, o, participant, topics)
}

// repeat plays the rounds, from 0, with a pause after each.
func repeat(ctx context.Context, rounds int, pause time.Duration, play func(round int) error) error {
	for round := 0; rounds == 0 || round < rounds; round++ {
		if err := play(round); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
	return nil
}
