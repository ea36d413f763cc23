// Command gyre-transport-nats carries RTPS through a NATS cluster.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/nats/transport"
)

func main() {
	plugins.ServeTransport(new(transport.Transport))
}
