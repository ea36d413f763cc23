// Gyre is the command line of the Gyre DDS runtime.
//
// Results go to standard output and all else to standard error. The exit
// status is 0 on success, 1 on failure and 2 on wrong usage.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks for a clean stop. A second one ends the process.
	context.AfterFunc(ctx, stop)

	cmd, err := newRootCommand().ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	cmd.PrintErrf("%s: %v\n", cmd.CommandPath(), err)
	if _, ok := errors.AsType[usageError](err); ok {
		cmd.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailure
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "gyre",
		Short:         "A DDS runtime that reads Cyclone DDS configurations and explains itself",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	g := new(globals)
	g.addFlags(root)

	root.AddCommand(newConfigCommand(g))
	root.AddCommand(newTraceCommand())
	root.AddCommand(newDemoCommand(g))
	root.AddCommand(newPerfCommand(g))
	root.AddCommand(newPluginCommand())
	root.AddCommand(newVersionCommand())

	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	markUsageErrors(root)
	return root
}

// A usageError is a mistake in the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usageErrorf(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// markUsageErrors makes cobra's checks of cmd and its subcommands fail with a
// usageError. Left alone, they cannot be told from a failure of the command,
// and a group given an unknown subcommand succeeds.
func markUsageErrors(cmd *cobra.Command) {
	if !cmd.Runnable() {
		cmd.Args = cobra.ArbitraryArgs
		cmd.RunE = rejectGroup
	}
	checkArgs := cmd.Args
	if checkArgs == nil {
		checkArgs = cobra.NoArgs
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if err := errors.Join(checkArgs(cmd, args), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()); err != nil {
			return usageError{err}
		}
		return nil
	}
	for _, sub := range cmd.Commands() {
		markUsageErrors(sub)
	}
}

// rejectGroup runs when the command line stops short of a subcommand of group.
func rejectGroup(group *cobra.Command, args []string) error {
	if len(args) == 0 {
		group.PrintErrln(group.UsageString())
		return usageErrorf("missing command")
	}
	group.SuggestionsMinimumDistance = 2
	if similar := group.SuggestionsFor(args[0]); len(similar) > 0 {
		return usageErrorf("unknown command %q; did you mean %q?", args[0], similar[0])
	}
	return usageErrorf("unknown command %q", args[0])
}
