package dds

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/host"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/plugins/spdp"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/runtime/internal/telemetry"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/tcp"
	"github.com/gyredds/gyre/transports/udp"
	"github.com/gyredds/gyre/xmlconfig"
)

// startEngine leaves what it has opened for release, even if it fails.
func (rt *Runtime) startEngine(ctx context.Context, o *options) error {
	rt.listen = event.Join(func(at time.Time, e event.Event) { rt.log.Listen(at, e, rt.telemetry.Listen(at, e)) }, o.listen)
	err := rt.openPolicies(ctx, o)
	if err != nil {
		return err
	}
	settings, family := rt.config.Transport, "ip4"
	if settings.Logger = rt.log.Logger; settings.Protocol.IsIPv6() {
		family = "ip6"
	}
	rt.engine, err = engine.New(ctx, engine.Options{
		Config: rt.config, Policies: rt.policies, ContinueTrace: telemetry.Continue, Now: o.now, Seed: o.seed,
		Listen: rt.listen, Adopt: rt.telemetry.Adopter(), Meter: rt.telemetry.Meter(),
		Resolve: func(ctx context.Context, host string) ([]netip.Addr, error) { return o.resolve(ctx, family, host) },
	})
	if err != nil {
		return err
	}
	rt.telemetry.Watch(rt.engine.Census)
	if settings.Protocol == network.NoNetwork {
		settings.Protocol = network.UDP4 // what plugins are told
	}
	if err := rt.addTransports(ctx, o, settings); err != nil {
		return err
	}
	if err := rt.engine.Start(); err != nil {
		return err
	}
	return rt.addStrategies(ctx, o, settings)
}

func (rt *Runtime) openPolicies(ctx context.Context, o *options) error {
	for _, element := range rt.config.Plugins.QosPolicies {
		opened := &engine.Policy{Name: element.Name, Topics: element.Topics, OnFailure: element.OnFailure}
		err := rt.launch(ctx, event.PolicyPlugin, element, func(ctx context.Context, plugin host.Plugin) (err error) {
			p := o.newPolicy(plugin)
			opened.Closer, rt.policies = p, append(rt.policies, opened)
			opened.Hooks, err = p.Open(ctx, policy.Settings{Domain: rt.config.Domain, Logger: rt.log.Logger})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (rt *Runtime) addTransports(ctx context.Context, o *options, settings network.Settings) error {
	elements := slices.SortedStableFunc(slices.Values(rt.config.Plugins.Transports), func(a, b xmlconfig.Plugin) int {
		return cmp.Compare(b.Priority, a.Priority)
	})
	addBuiltIn := func() error { return rt.engine.AddTransport(ctx, o.newBuiltIn(rt.config.Transport.Protocol), settings) }
	if len(elements) == 0 {
		return addBuiltIn()
	}
	for _, element := range elements {
		var err error
		if element.IsBuiltIn() {
			err = addBuiltIn()
		} else {
			err = rt.launch(ctx, event.TransportPlugin, element, func(ctx context.Context, plugin host.Plugin) error {
				return rt.engine.AddTransport(ctx, o.newTransport(plugin), settings)
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (rt *Runtime) addStrategies(ctx context.Context, o *options, settings network.Settings) error {
	const builtIn = "spdp"
	plugins := &rt.config.Plugins
	if rt.config.Transport.Protocol == network.NoNetwork && len(plugins.Transports) == 0 {
		return nil
	}
	if !slices.ContainsFunc(plugins.Discovery, func(p xmlconfig.Plugin) bool { return p.Name == builtIn }) {
		if err := rt.engine.AddStrategy(ctx, builtIn, spdp.New(o.resolve), settings); err != nil {
			return err
		}
	}
	for _, element := range plugins.Discovery {
		err := rt.launch(ctx, event.DiscoveryPlugin, element, func(ctx context.Context, plugin host.Plugin) error {
			return rt.engine.AddStrategy(ctx, plugin.Name, o.newStrategy(plugin), settings)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// launch traces the opening of a plugin, and places its error in the configuration.
func (rt *Runtime) launch(ctx context.Context, kind event.PluginKind, element xmlconfig.Plugin, open func(context.Context, host.Plugin) error) error {
	id := event.Plugin{Kind: kind, Name: element.Name}
	plugin := host.Plugin{
		Name: element.Name, Command: element.Command, Params: element.Params,
		SHA256: element.SHA256, HealthTimeout: element.HealthTimeout, NoRings: element.NoRings,
		Observer: host.Observer{
			Failed: func(cause error) { rt.listen(time.Now(), event.PluginFailed{Plugin: id, Down: true, Err: cause}) },
			Restarted: func(start time.Time, err error) {
				rt.listen(time.Now(), event.PluginRestarted{Plugin: id, Since: start, Err: err})
			},
		},
	}
	if rt.telemetry.Tracing() {
		plugin.Observer.Span = rt.telemetry.Export
	}
	ctx, end := rt.telemetry.StartPlugin(ctx, id)
	err := open(ctx, plugin)
	if end(err); err == nil {
		rt.listen(time.Now(), event.PluginStarted{Plugin: id})
		return nil
	}
	at := element.Origin
	if wrong, ok := errors.AsType[*transports.ParamError](err); ok {
		at = cmp.Or(element.ParamOrigins[wrong.Name], at)
	}
	return fmt.Errorf("%v: %w", at, err)
}

func builtInTransport(protocol network.Protocol) transports.Transport {
	switch {
	case protocol == network.NoNetwork:
		return offline{}
	case protocol.IsTCP():
		return tcp.New()
	default:
		return udp.New()
	}
}

// offline is the General/Transport "none": it has no address, and reaches none.
type offline struct{}

func (offline) Open(context.Context, network.Settings, transports.Receiver) (transports.Link, error) {
	return transports.Link{MaxDatagram: math.MaxUint16}, nil
}

func (offline) Send([]transports.Datagram) error { return nil }

func (offline) Close() error { return nil }
