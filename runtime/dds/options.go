package dds

import (
	"crypto/rand"
	"log/slog"
	"net"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/host"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/plugins/spdp"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

// An Option changes what [Open] does.
type Option func(*options)

type options struct {
	request xmlconfig.Request
	logger  *slog.Logger

	tracerProvider trace.TracerProvider
	meterProvider  metric.MeterProvider

	// The runtime's surroundings, which a simulation replaces.
	newBuiltIn   func(network.Protocol) transports.Transport
	newTransport func(host.Plugin) transports.Transport
	newStrategy  func(host.Plugin) strategy.Strategy
	newPolicy    func(host.Plugin) policy.Policy
	resolve      spdp.Resolver
	listen       event.Listener
	now          func() time.Time
	seed         [32]byte
}

func newOptions(list []Option) *options {
	o := &options{
		newBuiltIn:   builtInTransport,
		newTransport: func(p host.Plugin) transports.Transport { return host.NewTransport(p) },
		newStrategy:  func(p host.Plugin) strategy.Strategy { return host.NewDiscovery(p) },
		newPolicy:    func(p host.Plugin) policy.Policy { return host.NewPolicy(p) },
		resolve:      net.DefaultResolver.LookupNetIP, now: time.Now,
	}
	rand.Read(o.seed[:])
	for _, apply := range list {
		apply(o)
	}
	return o
}

// WithConfig reads the given sources instead of CYCLONEDDS_URI and GYRE_URI.
// Each is a file name or inline XML, and later ones override earlier ones.
func WithConfig(sources ...string) Option {
	return func(o *options) { o.request.Sources = append(o.request.Sources, sources...) }
}

// WithDomain joins the given domain. Without it, the first numeric Domain Id of
// the configuration decides, else ROS_DOMAIN_ID, else it is 0.
func WithDomain(domain rtps.DomainID) Option {
	return func(o *options) { o.request.Domain = &domain }
}

// WithLogger logs to the given logger, instead of as the Tracing section of the
// configuration says. Its handler must not call the runtime.
func WithLogger(logger *slog.Logger) Option {
	return func(o *options) { o.logger = logger }
}
