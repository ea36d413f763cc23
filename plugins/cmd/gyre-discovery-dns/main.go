// Command gyre-discovery-dns finds peers in A, AAAA and SRV records.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/dns"
)

func main() {
	plugins.ServeDiscovery(dns.New())
}
