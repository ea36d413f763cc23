package plugintest

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/gyredds/gyre/plugins/host"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/transports"
)

// Executable checks the program at path, of any kind and in any language, as Gyre
// launches it. The host keeps some rules for a program, such as those on Close,
// so a plugin in Go is best checked in process too.
func Executable(path string, options Options) Suite {
	return Suite{options, func(ctx context.Context) []check {
		path, err := filepath.Abs(path)
		var description host.Description
		if err == nil {
			description, err = host.Describe(ctx, path)
		}
		checks := []check{{"starts and describes itself", func(t *trial) { t.must(err) }, true}}
		if err != nil {
			return checks
		}
		declared := check{declaresParams, func(t *trial) { t.declares(description.Params) }, true}
		return slices.Concat(checks, program(path).checks(), []check{declared}, program(path).checksOf(description.Kind))
	}}
}

func (p program) checksOf(kind host.Kind) []check {
	switch kind {
	case host.KindDiscovery:
		return discoveryChecks(func(t *trial) strategy.Strategy { return host.NewDiscovery(p.plugin(t)) })
	case host.KindPolicy:
		return policyChecks(func(t *trial) policy.Policy { return host.NewPolicy(p.plugin(t)) })
	default:
		onGRPC := transportSubject{func(t *trial) transports.Transport {
			plugin := p.plugin(t)
			plugin.NoRings = true
			return host.NewTransport(plugin)
		}}
		return append(transportChecks(func(t *trial) transports.Transport { return host.NewTransport(p.plugin(t)) }),
			check{"delivers without shared memory", onGRPC.deliversEverySize, false})
	}
}

// plugin makes a failure count, which the host would mend by a restart.
func (p program) plugin(t *trial) host.Plugin {
	return host.Plugin{
		Name: filepath.Base(string(p)), Command: string(p), HealthTimeout: t.Patience / 4,
		Observer: host.Observer{Failed: func(cause error) { t.fault("Gyre would have restarted it: %w", cause) }},
	}
}
