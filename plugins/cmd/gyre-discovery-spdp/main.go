// Gyre-discovery-spdp is the built-in discovery strategy, served as a plugin.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/spdp"
)

func main() { plugins.ServeDiscovery(spdp.New(nil)) }
