// Command gyre-qos-ratelimit holds writers to a rate in samples and bytes.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/ratelimit"
)

func main() {
	plugins.ServePolicy(ratelimit.Policy{})
}
