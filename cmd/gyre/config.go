package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/xmlconfig"
)

func newConfigCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Check, show and explain the XML configuration",
		Long: "Check, show and explain the XML configuration.\n\n" +
			"A SOURCE is a file or inline XML, and later ones override earlier ones.\n" +
			"Without any, CYCLONEDDS_URI and then GYRE_URI are read.",
	}
	cmd.AddCommand(newConfigCheckCommand(g), newConfigShowCommand(g), newConfigExplainCommand())
	return cmd
}

func newConfigCheckCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "check [SOURCE...]",
		Short: "List the errors and warnings in a configuration, without touching the network",
		Args:  cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, sources []string) error {
			config, err := inspectConfig(cmd, g, sources)
			if err != nil {
				return err
			}
			printWarnings(cmd, config.Doubts)
			if config.Refused() != nil {
				return errors.New("the configuration is valid, but Gyre will not start with it")
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The configuration is usable for domain %d.\n", config.Domain)
			return err
		},
	}
}

func newConfigShowCommand(g *globals) *cobra.Command {
	var all bool
	var format string
	cmd := &cobra.Command{
		Use:   "show [SOURCE...]",
		Short: "Print the options that are set, and where",
		Args:  cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, sources []string) error {
			printer, known := map[string]configPrinter{
				"table": printConfigTable, "tsv": printConfigTSV, "json": printConfigJSON, "xml": printConfigXML,
			}[format]
			if !known {
				return usageErrorf("unknown format %q; want table, tsv, json or xml", format)
			}
			config, err := inspectConfig(cmd, g, sources)
			if err != nil {
				return err
			}
			var defaults []xmlconfig.Entry
			if all {
				defaults = config.Defaults()
			}
			return printer(cmd.OutOrStdout(), config, defaults)
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "also print the options that are not set")
	cmd.Flags().StringVar(&format, "format", "table", "print as `FORMAT`: table, tsv, json or xml")
	return cmd
}

func newConfigExplainCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "explain PATH",
		Short:   "Describe one option, and what Gyre does with it",
		Example: "  gyre config explain Internal/Watermarks/WhcHigh\n  gyre config explain Peer@Address",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			e, err := xmlconfig.Explain(args[0])
			if err != nil {
				return err
			}
			text := fmt.Sprintf("%s\n  %s\n\n  Type:     %s\n", e.Path, e.Meaning, e.Type)
			if e.Default != "" {
				text += fmt.Sprintf("  Default:  %s\n", e.Default)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s  In Gyre:  %s\n", text, e.Verdict)
			return err
		},
	}
}

// inspectConfig loads a configuration and prints its problems, each at the start
// of a line, where editors look for them. Refusals do not make it fail.
func inspectConfig(cmd *cobra.Command, g *globals, sources []string) (*xmlconfig.Config, error) {
	config, err := xmlconfig.Load(xmlconfig.Request{Sources: slices.Concat(g.sources, sources), Domain: g.domain})
	if err != nil {
		cmd.PrintErrln(err)
		return nil, errors.New("the configuration has errors")
	}
	printWarnings(cmd, config.Warnings)
	if err := config.Refused(); err != nil {
		cmd.PrintErrln(err)
	}
	return config, nil
}

func printWarnings(cmd *cobra.Command, warnings []xmlconfig.Problem) {
	for _, w := range warnings {
		cmd.PrintErrf("%v: warning: %s\n", w.Origin, w.Message)
	}
}

// A configPrinter prints what a configuration sets, then the given defaults.
type configPrinter func(out io.Writer, config *xmlconfig.Config, defaults []xmlconfig.Entry) error

func printConfigTable(out io.Writer, config *xmlconfig.Config, defaults []xmlconfig.Entry) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "OPTION (DOMAIN %d)\tVALUE\tORIGIN\n", config.Domain)
	for _, e := range append(config.Entries(), defaults...) {
		origin := e.Origin.String()
		if overrode := e.Overrode.String(); overrode != "" {
			origin += ", overriding " + overrode
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", e.Path, escapeCell(e.Display), origin)
	}
	return table.Flush()
}

func printConfigTSV(out io.Writer, config *xmlconfig.Config, defaults []xmlconfig.Entry) error {
	for _, e := range append(config.Entries(), defaults...) {
		if _, err := fmt.Fprintf(out, "%s\t%s\n", e.Path, escapeCell(e.Value)); err != nil {
			return err
		}
	}
	return nil
}

func escapeCell(text string) string {
	return strings.NewReplacer("\t", `\t`, "\n", `\n`, "\r", `\r`).Replace(text)
}

func printConfigJSON(out io.Writer, config *xmlconfig.Config, defaults []xmlconfig.Entry) error {
	type option struct {
		Path     string `json:"path"`
		Value    string `json:"value"`
		Origin   string `json:"origin"`
		Overrode string `json:"overrode,omitempty"`
	}
	options := []option{}
	for _, e := range append(config.Entries(), defaults...) {
		options = append(options, option{e.Path, e.Value, e.Origin.String(), e.Overrode.String()})
	}
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		Domain  uint32   `json:"domain"`
		Options []option `json:"options"`
	}{uint32(config.Domain), options})
}

// printConfigXML prints defaults as comments. As elements they would pin the
// values that the runtime tunes.
func printConfigXML(out io.Writer, config *xmlconfig.Config, defaults []xmlconfig.Entry) error {
	document, err := config.XML()
	if err != nil {
		return err
	}
	text := []byte(document)
	for _, e := range defaults {
		text = fmt.Appendf(text, "<!-- %s = %q (%v) -->\n", e.Path, e.Display, e.Origin)
	}
	_, err = out.Write(text)
	return err
}
