package main

import (
	"errors"
	"strconv"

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
	hangups := catchHangups() // first, so that one during the start does not end the process
	rt, err := dds.Open(cmd.Context(), options...)
	if err == nil {
		go hangups.serve(cmd, rt)
	}
	return rt, err
}
