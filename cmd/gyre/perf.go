package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/cmd/gyre/internal/perf"
	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/runtime/dds"
)

type perfFlags struct {
	*globals
	options perf.Options
	size    size.Bytes
	json    bool
}

func newPerfCommand(g *globals) *cobra.Command {
	f := &perfFlags{globals: g, size: perf.MinSize}
	cmd := &cobra.Command{
		Use:   "perf",
		Short: "Measure throughput and round trips, against itself or Cyclone's ddsperf",
		Example: `  gyre perf sub &  gyre perf pub --size 1k --duration 10s
  ddsperf pong &   gyre perf ping --count 100000 --json`,
	}
	flags := cmd.PersistentFlags()
	flags.Var(&f.size, "size", "write samples of `S` bytes; k and M are powers of 1024 (ping, pub)")
	flags.Float64Var(&f.options.Rate, "rate", 0, "write at most `HZ` samples a second (ping, pub)")
	flags.DurationVar(&f.options.Wait, "wait", 30*time.Second, "fail if there is no peer after `D` (ping, pub)")
	flags.DurationVar(&f.options.Duration, "duration", 0, "stop after `D`, which ping and pub count from when they find a peer")
	flags.Uint64Var(&f.options.Count, "count", 0, "stop after `N` samples")
	flags.BoolVar(&f.options.BestEffort, "best-effort", false, "use the best-effort topics, like ddsperf -u")
	flags.BoolVar(&f.json, "json", false, "print the summary as JSON")
	cmd.AddCommand(
		newPerfMode(f, "ping", "Measure round trips to every peer", perf.Ping),
		newPerfMode(f, "pong", "Answer pings", perf.Pong),
		newPerfMode(f, "pub", "Write samples as fast as the subscribers take them", perf.Pub),
		newPerfMode(f, "sub", "Measure throughput, and count samples lost, doubled and reordered", perf.Sub),
	)
	return cmd
}

func newPerfMode[Summary fmt.Stringer](f *perfFlags, name, short string,
	run func(context.Context, *dds.Runtime, perf.Options) (Summary, error),
) *cobra.Command {
	return &cobra.Command{
		Use:   name,
		Short: short,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options, err := f.check()
			if err != nil {
				return err
			}
			options.Progress = cmd.ErrOrStderr()
			rt, err := f.open(cmd)
			if err != nil {
				return err
			}
			// A run that failed still has figures, and they help to see why.
			summary, runErr := run(cmd.Context(), rt, options)
			if f.json {
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(summary)
			} else {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), summary)
			}
			return errors.Join(runErr, err, rt.Close())
		},
	}
}

func (f *perfFlags) check() (perf.Options, error) {
	o := f.options
	o.Size = max(int(f.size), perf.MinSize)
	switch {
	case f.size != 0 && f.size < perf.MinSize:
		return o, usageErrorf("--size %v is less than the %d bytes of a sample without baggage", f.size, perf.MinSize)
	case o.Rate < 0 || math.IsNaN(o.Rate):
		return o, usageErrorf("--rate %v is not a number of samples a second", o.Rate)
	case o.Duration < 0:
		return o, usageErrorf("--duration %v is negative", o.Duration)
	case o.Wait <= 0:
		return o, usageErrorf("--wait %v leaves no time to find a peer", o.Wait)
	}
	return o, nil
}
