// Package demo shows the whole of Gyre on loopback: two processes read one XML
// file, talk through the UDP plugin while it loses datagrams, and trace how the
// losses are repaired.
package demo

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gyredds/gyre/cmd/gyre/internal/trace"
	"github.com/gyredds/gyre/rtps"
)

//go:embed demo.xml
var config []byte

const configFile = "demo.xml"

// DefaultDomain is one that applications on the machine are unlikely to be in.
const DefaultDomain rtps.DomainID = 87

// timeLimit, with the time that the children get to stop, keeps even a demo
// that goes wrong under 20 seconds.
const timeLimit = 15 * time.Second

// Run starts this executable twice, as `demo --role ROLE`, which must call
// [Play]. It fails unless every sample arrives once and in order.
func Run(ctx context.Context, domain rtps.DomainID, stdout, stderr io.Writer) error {
	dir, err := os.MkdirTemp("", "gyre-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.WriteFile(filepath.Join(dir, configFile), config, 0o600); err != nil {
		return err
	}

	fmt.Fprintf(stdout, "A publisher and a subscriber start as two processes, both from this file:\n\n%s\n", config)
	fmt.Fprintf(stdout, "The publisher writes %d reliable samples. Each process sends and receives\n"+
		"through its own gyre-transport-udp, a plugin that runs out of process.\n\n", sampleCount)

	result, err := stage{dir, domain, stderr}.perform(ctx)
	if ctx.Err() != nil {
		fmt.Fprintln(stderr, "Interrupted.")
		return nil
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(stdout, "  sent     %5d\n  resent   %5d\n  received %5d\n\n", result.Sent, result.Resent, result.Received)
	if err := result.verdict(); err != nil {
		return err
	}
	return drawRepair(stdout, dir)
}

// A tally is what the children report. Each fills in its own fields.
type tally struct {
	Sent, Resent uint64
	Received     uint64
	InOrder      uint64 // how many of the first samples came with none missing or repeated
}

func (t tally) verdict() error {
	switch {
	case t.InOrder < sampleCount:
		return fmt.Errorf("sample %d of %d is missing or out of order", t.InOrder+1, sampleCount)
	case t.Received > sampleCount:
		return fmt.Errorf("%d samples were doubled", t.Received-sampleCount)
	}
	return nil
}

// drawRepair draws the repaired sample that shows the most kinds of step, in the
// fewest lines.
func drawRepair(w io.Writer, dir string) error {
	traces, err := trace.Read(Publisher.spanFile(dir), Subscriber.spanFile(dir))
	if err != nil {
		return err
	}
	traces = slices.DeleteFunc(traces, func(t trace.Trace) bool { return !arrivedByRepair(t) })
	if len(traces) == 0 {
		return errors.New("no trace follows a repaired sample through both processes")
	}
	fmt.Fprintf(w, "Every sample arrived, once and in order. This one was lost on the way, and repaired:\n\n")
	return trace.Draw(w, slices.MinFunc(traces, func(a, b trace.Trace) int {
		return cmp.Or(kindsOfStep(b)-kindsOfStep(a), len(a.Spans)-len(b.Spans))
	}))
}

func kindsOfStep(t trace.Trace) int {
	names := make(map[string]bool)
	for _, s := range t.Spans {
		names[s.Name] = true
	}
	return len(names)
}

// arrivedByRepair leaves out samples that had arrived before they were resent.
func arrivedByRepair(t trace.Trace) bool {
	find := func(name string) int {
		return slices.IndexFunc(t.Spans, func(s trace.Span) bool { return s.Name == name })
	}
	resent, processed := find("rtps.retransmit"), find("process "+topicName)
	return resent >= 0 && processed >= 0 && t.Spans[resent].Start.Before(t.Spans[processed].Start)
}
