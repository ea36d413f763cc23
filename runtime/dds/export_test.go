package dds

import (
	"encoding/binary"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/host"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/plugins/spdp"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// Simulated puts a runtime in a simulation's surroundings.
func Simulated(transport transports.Transport, resolve spdp.Resolver, listen event.Listener, seed uint64) Option {
	return func(o *options) {
		o.newBuiltIn = func(network.Protocol) transports.Transport { return transport }
		o.resolve, o.listen, o.seed = resolve, listen, [32]byte{}
		o.request.Getenv = func(string) string { return "" }
		binary.BigEndian.PutUint64(o.seed[:], seed)
	}
}

// WithClock replaces time.Now.
func WithClock(now func() time.Time) Option { return func(o *options) { o.now = now } }

// Plugins stand in, by name, for the programs that would be launched.
type Plugins struct {
	Transports map[string]transports.Transport
	Strategies map[string]strategy.Strategy
	Policies   map[string]policy.Policy
}

// WithPlugins launches none.
func WithPlugins(plugins Plugins) Option {
	return func(o *options) {
		o.newTransport = func(p host.Plugin) transports.Transport { return plugins.Transports[p.Name] }
		o.newStrategy = func(p host.Plugin) strategy.Strategy { return plugins.Strategies[p.Name] }
		o.newPolicy = func(p host.Plugin) policy.Policy { return plugins.Policies[p.Name] }
	}
}
