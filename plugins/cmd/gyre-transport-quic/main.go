// Command gyre-transport-quic carries RTPS over QUIC, with mutual TLS.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/quic"
)

func main() {
	plugins.ServeTransport(quic.New())
}
