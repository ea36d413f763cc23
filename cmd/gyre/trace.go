package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/cmd/gyre/internal/trace"
)

type traceOptions struct {
	filter     trace.Filter
	limit      int
	attributes bool
}

func newTraceCommand() *cobra.Command {
	var o traceOptions
	cmd := &cobra.Command{
		Use:   "trace FILE...",
		Short: "Draw the traces in Telemetry/File files as waterfalls",
		Long: `Draw the traces in Telemetry/File files as waterfalls, oldest first.

The files are merged, so a sample's trace shows both its writer and its readers.
A trace is drawn if it meets every condition given.`,
		Example: `  gyre trace pub.jsonl sub.jsonl --repaired --limit 1
  gyre trace trace.jsonl --span discovery --failed`,
		Args: cobra.MinimumNArgs(1),
		RunE: o.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.filter.Repaired, "repaired", false, "only samples that were sent again")
	flags.BoolVar(&o.filter.Failed, "failed", false, "only traces with an error, such as a refused match")
	flags.DurationVar(&o.filter.MinDuration, "min-duration", 0, "only traces that took at least this long")
	flags.StringVar(&o.filter.SpanPrefix, "span", "", "only traces with a span whose name starts with `PREFIX`")
	flags.StringVar(&o.filter.IDPrefix, "id", "", "only traces whose id starts with `PREFIX`")
	flags.IntVar(&o.limit, "limit", 20, "draw at most `N` traces; 0 draws all")
	flags.BoolVar(&o.attributes, "attributes", false, "show every attribute of each span")
	return cmd
}

func (o *traceOptions) run(cmd *cobra.Command, paths []string) error {
	if o.limit < 0 {
		return usageErrorf("--limit %d is negative; 0 draws all traces", o.limit)
	}
	all, err := trace.Read(paths...)
	if err != nil {
		return err
	}
	selected := o.filter.Select(all)
	if len(selected) == 0 {
		cmd.PrintErrf("No trace to draw, of %d read.\n", len(all))
	}
	draw := trace.Draw
	if o.attributes {
		draw = trace.DrawAll
	}
	for i, t := range selected {
		if i > 0 {
			if i == o.limit {
				cmd.PrintErrf("Drew %d of %d traces; --limit 0 draws all.\n", i, len(selected))
				break
			}
			fmt.Fprintln(cmd.OutOrStdout())
		}
		if err := draw(cmd.OutOrStdout(), t); err != nil {
			return err
		}
	}
	return nil
}
