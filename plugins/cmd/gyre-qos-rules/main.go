// Command gyre-qos-rules sets QoS, decides matches and admits samples by expressions in CEL.
package main

import (
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/rules"
)

func main() {
	plugins.ServePolicy(rules.Policy{})
}
