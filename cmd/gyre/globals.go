package main

import (
	"cmp"
	"errors"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/dds"
)

// globals holds the flags that every command takes.
type globals struct {
	sources []string
	domain  *rtps.DomainID // nil leaves the choice to the configuration
}

func (g *globals) addFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringArrayVar(&g.sources, "config", nil,
		"read the configuration from `SOURCE`, a file or inline XML, instead of CYCLONEDDS_URI and GYRE_URI (repeatable)")
	flags.Func("domain", "join domain `N` (default: the configuration's, else ROS_DOMAIN_ID, else 0)", g.setDomain)
}

func (g *globals) setDomain(text string) error {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return errors.New("want a domain number, such as 0")
	}
	g.domain = new(rtps.DomainID(id))
	return nil
}

// open starts the runtime that the flags describe, which reloads on SIGHUP.
func (g *globals) open(cmd *cobra.Command) (*dds.Runtime, error) {
	var options []dds.Option
	if len(g.sources) > 0 {
		options = append(options, dds.WithConfig(g.sources...))
	}
	if g.domain != nil {
		options = append(options, dds.WithDomain(*g.domain))
	}
	// Asked for first, so that a signal during the start does not end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	rt, err := dds.Open(cmd.Context(), options...)
	if err != nil {
		return nil, err
	}
	go func() {
		for range hangups {
			reload(cmd, rt)
		}
	}()
	return rt, nil
}

func reload(cmd *cobra.Command, rt *dds.Runtime) {
	reloaded, err := rt.Reload()
	if err != nil {
		cmd.PrintErrf("%v\nThe configuration is not reloaded, and stays as it was.\n", err)
		return
	}
	text := "The configuration is reloaded. Changed: " + cmp.Or(strings.Join(reloaded.Applied, ", "), "nothing") + "."
	if len(reloaded.NeedRestart) > 0 {
		text += " Waiting for a restart: " + strings.Join(reloaded.NeedRestart, ", ") + "."
	}
	cmd.PrintErrln(text)
}
