// Command gyre-transport-udp is the built-in UDP transport, served as a plugin.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/transports/udp"
)

func main() {
	plugins.ServeTransport(udp.New())
}
