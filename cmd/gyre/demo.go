package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/cmd/gyre/internal/demo"
)

func newDemoCommand(g *globals) *cobra.Command {
	var role string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show two processes, a plugin and the repair of lost data, on loopback",
		Long: `Show two processes, a plugin and the repair of lost data, on loopback.

The demo brings its own configuration, and needs gyre-transport-udp beside gyre
or on PATH. It exits 1 if a sample is missing.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if role != "" {
				return playDemoRole(cmd, g, demo.Role(role))
			}
			if len(g.sources) > 0 {
				cmd.PrintErrln("The demo brings its own configuration; --config has no effect.")
			}
			domain := demo.DefaultDomain
			if g.domain != nil {
				domain = *g.domain
			}
			return demo.Run(cmd.Context(), domain, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringVar(&role, "role", "", "be one of the demo's children")
	cmd.Flags().Lookup("role").Hidden = true
	return cmd
}

func playDemoRole(cmd *cobra.Command, g *globals, role demo.Role) error {
	rt, err := g.open(cmd)
	if err != nil {
		return err
	}
	err = demo.Play(cmd.Context(), rt, role, cmd.InOrStdin(), cmd.OutOrStdout())
	return errors.Join(err, rt.Close())
}
