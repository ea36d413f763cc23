package dds

import (
	"context"
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/capture"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/runtime/internal/telemetry"
	"github.com/gyredds/gyre/xmlconfig"
)

// A Runtime is a process's presence in one domain. It owns the configuration,
// sockets, plugins and telemetry, and its participants share one discovery.
type Runtime struct {
	config    *xmlconfig.Config
	log       *telemetry.Log
	telemetry *telemetry.Telemetry
	capture   *capture.File // nil when it is off
	listen    event.Listener
	policies  []*engine.Policy
	engine    *engine.Engine
	close     func() error

	reloading sync.Mutex
	request   xmlconfig.Request
	latest    *xmlconfig.Config // nil once the runtime is closed
}

// Open reads the configuration, by default from CYCLONEDDS_URI and then GYRE_URI,
// and starts a runtime. The context bounds only the start.
func Open(ctx context.Context, opts ...Option) (*Runtime, error) {
	o, start := newOptions(opts), time.Now()
	config, err := load(o.request)
	if err != nil {
		return nil, err
	}
	rt, loaded := &Runtime{config: config, request: o.request, latest: config}, time.Now()
	if rt.log, err = telemetry.OpenLog(config.Tracing, o.logger); err != nil {
		return nil, err
	}
	rt.log.Config(config)
	outputs := rt.configureTelemetry(config)
	outputs.TracerProvider, outputs.MeterProvider = o.tracerProvider, o.meterProvider
	if rt.telemetry, err = telemetry.Open(ctx, outputs); err != nil {
		return nil, errors.Join(err, rt.log.Close())
	}
	if name := config.Tracing.PacketCaptureFile; name != "" {
		rt.capture, err = capture.Create(name, rt.log.Logger)
	}
	if err == nil {
		rt.telemetry.ConfigLoaded(start, loaded, nil)
		err = rt.startEngine(ctx, o)
	}
	if err != nil {
		return nil, errors.Join(err, rt.release())
	}
	rt.setTap()
	rt.close = sync.OnceValue(func() error {
		rt.endReloads()
		return rt.release()
	})
	return rt, nil
}

func load(request xmlconfig.Request) (*xmlconfig.Config, error) {
	config, err := xmlconfig.Load(request)
	if err != nil {
		return nil, err
	}
	return config, config.Refused()
}

// setTap shows datagrams to the capture and the log, if either wants them.
func (rt *Runtime) setTap() {
	logged := rt.log.WantsTraffic()
	if !logged && rt.capture == nil {
		rt.engine.SetTap(nil)
		return
	}
	rt.engine.SetTap(func(p engine.Passage) {
		if rt.capture != nil {
			rt.capture.Write(p.At, p.Sent, p.From, p.To, p.Data)
		}
		if logged {
			rt.log.Traffic(p.At, p.Sent, p.From, p.To, len(p.Data))
		}
	})
}

// release closes what has been opened.
func (rt *Runtime) release() (err error) {
	if rt.engine != nil {
		err = rt.engine.Close()
	} else {
		err = engine.CloseAll(rt.policies)
	}
	return errors.Join(err, rt.capture.Close(), rt.telemetry.Close(context.Background()), rt.log.Close())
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
