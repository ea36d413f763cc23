package dds

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/host"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/runtime/internal/telemetry"
	"github.com/gyredds/gyre/transports/udp"
	"github.com/gyredds/gyre/xmlconfig"
)

// A Runtime is a process's presence in one domain. It owns the configuration,
// sockets, plugins and telemetry, and its participants share one discovery.
type Runtime struct {
	config    *xmlconfig.Config
	log       *telemetry.Log
	telemetry *telemetry.Telemetry // nil when it is off
	engine    *engine.Engine
	close     func() error
}

// Open reads the configuration, by default from CYCLONEDDS_URI and then GYRE_URI,
// and starts a runtime. The context bounds only the start.
func Open(ctx context.Context, opts ...Option) (*Runtime, error) {
	o, start := newOptions(opts), time.Now()
	config, err := xmlconfig.Load(o.request)
	if err != nil {
		return nil, err
	}
	if err := config.Refused(); err != nil {
		return nil, err
	}
	rt, loaded := &Runtime{config: config}, time.Now()
	if rt.log, err = telemetry.OpenLog(config.Tracing, o.logger); err != nil {
		return nil, err
	}
	for _, warning := range config.Warnings {
		rt.log.Warn(warning.Message, slog.String("at", warning.Origin.String()))
	}
	rt.telemetry, err = telemetry.Open(ctx, telemetry.Config{
		Endpoint: config.Telemetry.Endpoint, File: config.Telemetry.File,
		ServiceName: config.Telemetry.ServiceName, SampleRatio: config.Telemetry.SampleRatio, Logger: rt.log.Logger,
	})
	if err == nil {
		rt.telemetry.ConfigLoaded(start, loaded)
		err = rt.startEngine(ctx, o)
	}
	if err != nil {
		return nil, errors.Join(err, rt.closeOutputs())
	}
	rt.close = sync.OnceValue(func() error { return errors.Join(rt.engine.Close(), rt.closeOutputs()) })
	return rt, nil
}

func (rt *Runtime) startEngine(ctx context.Context, o *options) (err error) {
	options := engine.Options{
		Config: rt.config, Transport: o.transport, Settings: rt.config.Transport,
		Resolve: o.resolve, Now: o.now, Listen: event.Join(rt.log.Listen, o.listen), Seed: o.seed,
	}
	options.Settings.Logger = rt.log.Logger
	if rt.telemetry != nil {
		options.Listen = event.Join(options.Listen, rt.telemetry.Listen)
	}
	switch plugins := rt.config.Plugins.Transports; {
	case len(plugins) > 1:
		return fmt.Errorf("%v: transport plugin %q is a second one, and a runtime has one transport", plugins[1].Origin, plugins[1].Name)
	case len(plugins) == 1:
		plugin, start := plugins[0], time.Now()
		options.Transport = host.NewTransport(host.Plugin{Name: plugin.Name, Command: plugin.Command, Params: plugin.Params})
		rt.engine, err = engine.Open(ctx, options)
		rt.telemetry.PluginStarted(plugin.Name, start, time.Now(), err)
		if err != nil {
			return fmt.Errorf("%v: %w", plugin.Origin, err)
		}
		return nil
	case options.Transport == nil:
		options.Transport = udp.New()
	}
	rt.engine, err = engine.Open(ctx, options)
	return err
}

func (rt *Runtime) closeOutputs() error {
	return errors.Join(rt.telemetry.Close(context.Background()), rt.log.Close())
}

// Close closes every participant, as [Participant.Close] does, and releases all
// that the runtime holds. Further calls return the same result.
func (rt *Runtime) Close() error { return rt.close() }

// Terminate is like [Runtime.Close], but no writer lingers. It also cuts short a
// Close that is under way.
func (rt *Runtime) Terminate() error {
	rt.engine.Terminate()
	return rt.close()
}

// Domain returns the domain that the runtime has joined.
func (rt *Runtime) Domain() rtps.DomainID { return rt.config.Domain }

// RuntimeStats counts what has happened since [Open].
type RuntimeStats struct {
	// Malformed counts the datagrams and announcements that were dropped
	// because they did not parse.
	Malformed uint64
}

// Stats returns the runtime's counters.
func (rt *Runtime) Stats() RuntimeStats { return RuntimeStats{Malformed: rt.engine.Malformed()} }

// Peers yields the participants of other runtimes that are known now, and again
// after each change, until the context ends or the runtime is closed. Changes in
// quick succession may be yielded as one.
func (rt *Runtime) Peers(ctx context.Context) iter.Seq[[]ParticipantInfo] {
	return func(yield func([]ParticipantInfo) bool) {
		for {
			known, changed, err := rt.engine.Peers()
			if err != nil {
				return
			}
			peers := make([]ParticipantInfo, len(known))
			for i, p := range known {
				peers[i] = ParticipantInfo{participantGUID(p.Prefix), p.Product, p.UserData}
			}
			if !yield(peers) {
				return
			}
			select {
			case <-changed:
			case <-ctx.Done():
				return
			}
		}
	}
}
