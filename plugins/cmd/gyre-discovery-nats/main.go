// Command gyre-discovery-nats finds participants through a registry in NATS JetStream.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/nats/discovery"
)

func main() {
	plugins.ServeDiscovery(discovery.New())
}
