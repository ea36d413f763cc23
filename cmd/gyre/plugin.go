package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/cmd/gyre/internal/scaffold"
	"github.com/gyredds/gyre/plugins/host"
	"github.com/gyredds/gyre/plugins/plugintest"
)

func newPluginCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "plugin", Short: "List, check and start writing plugins"}
	cmd.AddCommand(newPluginListCommand(), newPluginCheckCommand(), newPluginNewCommand())
	return cmd
}

func newPluginListCommand() *cobra.Command {
	var showParams, asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the installed plugins",
		Long: `List the plugins in GYRE_PLUGIN_PATH, beside gyre and on PATH, in that order.

Each is launched to ask what it is, but not opened. One that is shadowed by an
earlier one of the same name is never used, and is not launched.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			listed := []listedPlugin{}
			for _, program := range host.Installed() {
				listed = append(listed, describePlugin(cmd, program))
			}
			switch {
			case cmd.Context().Err() != nil:
				return cmd.Context().Err()
			case asJSON:
				return json.NewEncoder(cmd.OutOrStdout()).Encode(listed)
			case len(listed) == 0:
				cmd.PrintErrln("No plugin is in GYRE_PLUGIN_PATH, beside gyre or on PATH.")
				return nil
			}
			return printPlugins(cmd.OutOrStdout(), listed, showParams)
		},
	}
	cmd.Flags().BoolVar(&showParams, "params", false, "show the Params that each takes")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array, with the Params")
	return cmd
}

type listedPlugin struct {
	Kind   string        `json:"kind"`
	Name   string        `json:"name"`
	Path   string        `json:"path"`
	Status string        `json:"status"`
	Error  string        `json:"error,omitempty"`
	Params []listedParam `json:"params,omitempty"`
}

type listedParam struct {
	Name string `json:"name"`
	Help string `json:"help"`
}

func describePlugin(cmd *cobra.Command, program host.Program) listedPlugin {
	listed := listedPlugin{Kind: program.Kind.String(), Name: program.Name, Path: program.Path, Status: "ok"}
	if program.Shadowed {
		listed.Status = "shadowed"
		return listed
	}
	description, err := host.Describe(cmd.Context(), program.Path)
	if err == nil && description.Kind != program.Kind {
		err = fmt.Errorf("it is a %s plugin, with the file name of a %s plugin", description.Kind, program.Kind)
	}
	if err != nil {
		listed.Status, listed.Error = "broken", err.Error()
	}
	for _, param := range description.Params {
		listed.Params = append(listed.Params, listedParam(param))
	}
	return listed
}

func printPlugins(w io.Writer, listed []listedPlugin, showParams bool) error {
	nameWidth := len("NAME")
	for _, p := range listed {
		nameWidth = max(nameWidth, len(p.Name))
	}
	const row = "%-9s  %-*s  %-8s  %s\n"
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) // it aligns the Params of each
	fmt.Fprintf(out, row, "KIND", nameWidth, "NAME", "STATUS", "PATH")
	for _, p := range listed {
		fmt.Fprintf(out, row, p.Kind, nameWidth, p.Name, p.Status, p.Path)
		if p.Error != "" {
			fmt.Fprintf(out, "    %s\n", indented(p.Error))
		}
		if showParams {
			for _, param := range p.Params {
				fmt.Fprintf(out, "    %s\t%s\n", param.Name, param.Help)
			}
		}
	}
	return out.Flush()
}

// indented sets off the further lines of an error, such as a plugin's last words.
func indented(text string) string { return strings.ReplaceAll(text, "\n", "\n        ") }

type pluginCheckOptions struct {
	plugintest.Options
	params, peerParams, wrongParams []string
	verbose                         bool
}

func newPluginCheckCommand() *cobra.Command {
	var o pluginCheckOptions
	cmd := &cobra.Command{
		Use:   "check PATH",
		Short: "Check that a program keeps the contract of its kind of plugin",
		Long: `Check that a program keeps the contract of its kind of plugin. It prints a line
for each check, and exits 1 if one fails.

The plugin's settings name loopback alone, forbid multicast, and have a random
domain from 216 to 231. Whatever its Params point at is up to you.`,
		Example: `  gyre plugin check ./gyre-transport-pigeons --param Loft=north --wrong-param Loft=moon
  gyre plugin check ./gyre-transport-ws --param Listen=127.0.0.1:7500 --peer-param Dial=127.0.0.1:7500`,
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&o.params, "param", nil, "give the plugin the Param `NAME=VALUE` (repeatable)")
	flags.StringArrayVar(&o.peerParams, "peer-param", nil, "give the second instance `NAME=VALUE`, and no --param (repeatable)")
	flags.StringArrayVar(&o.wrongParams, "wrong-param", nil, "expect `NAME=VALUE` to be refused by its name (repeatable)")
	flags.StringVar(&o.Topic, "topic", "plugintest", "ask a QoS policy about `TOPIC`")
	flags.DurationVar(&o.Patience, "timeout", 20*time.Second, "how long to wait for each thing that should happen")
	flags.BoolVar(&o.verbose, "verbose", false, "show the plugin's log")
	return cmd
}

func (o *pluginCheckOptions) run(cmd *cobra.Command, args []string) error {
	var errs [3]error
	o.Params, errs[0] = parseParams("--param", o.params)
	o.PeerParams, errs[1] = parseParams("--peer-param", o.peerParams)
	o.WrongParams, errs[2] = parseParams("--wrong-param", o.wrongParams)
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	if o.Patience <= 0 {
		return usageErrorf("--timeout %s must be above 0", o.Patience)
	}
	if o.verbose {
		o.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelDebug}))
	}

	var all, failed int
	for result := range plugintest.Executable(args[0], o.Options).Run(cmd.Context()) {
		fmt.Fprintln(cmd.OutOrStdout(), indented(result.String()))
		if all++; result.Err != nil {
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d checks failed", failed, all)
	}
	return cmd.Context().Err()
}

// parseParams returns nil for none. It quotes no value, as one may be a secret.
func parseParams(flag string, pairs []string) (params map[string]string, err error) {
	for i, pair := range pairs {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, usageErrorf("%s number %d is not NAME=VALUE", flag, i+1)
		}
		if _, repeated := params[name]; repeated {
			return nil, usageErrorf("%s sets %s twice", flag, name)
		}
		if params == nil {
			params = make(map[string]string)
		}
		params[name] = value
	}
	return params, nil
}

func newPluginNewCommand() *cobra.Command {
	var dir, checkout string
	cmd := &cobra.Command{
		Use:   "new KIND NAME",
		Short: "Write a Go module with a small working plugin, its test and an XML file",
		Long: `Write a Go module with a small working plugin, its test and an XML file.

KIND is transport, discovery or qos. The module requires the Gyre that this
program was built from: a released version, or else its checkout.`,
		Example: "  gyre plugin new transport pigeons",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			plugin := scaffold.Plugin{Kind: args[0], Name: args[1]}
			if err := plugin.Check(); err != nil {
				return usageError{err}
			}
			source, err := scaffold.FindSource(checkout)
			if err != nil {
				return err
			}
			dir = cmp.Or(dir, plugin.Program())
			if err := plugin.Write(dir, source); err != nil {
				return err
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), plugin.NextSteps(dir, source))
			return err
		},
	}
	cmd.Flags().StringVar(&dir, "dir", "", "make the module in the new folder `DIR` (default: gyre-KIND-NAME)")
	cmd.Flags().StringVar(&checkout, "checkout", "", "build against the checkout of Gyre in `DIR`")
	return cmd
}
