package telemetry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/otlptranslator"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"golang.org/x/net/netutil"

	"github.com/gyredds/gyre/xmlconfig"
)

const (
	maxScrapers   = 16
	maxScrapes    = 4
	scrapeTimeout = 10 * time.Second
	scraperIdle   = 5 * time.Minute
)

// servePrometheus returns no reader if every port is taken. The processes of a host
// often share one configuration, and that must not keep the later ones from starting.
func (t *Telemetry) servePrometheus(ctx context.Context, at xmlconfig.ListenRange, more sdkmetric.Producer) (sdkmetric.Reader, error) {
	listener, err := listen(ctx, at)
	if errors.Is(err, errAddressInUse) {
		t.logger.Warn("telemetry: metrics are not served; give Telemetry/Prometheus a range of ports, with one for each process", "error", err)
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("cannot serve Telemetry/Prometheus: %w", err)
	}
	reader, handler, err := newExposition(more)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", handler)
	server := &http.Server{
		Handler: routes, ReadTimeout: scrapeTimeout, WriteTimeout: scrapeTimeout, IdleTimeout: scraperIdle, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(t.logger.Handler(), slog.LevelDebug),
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := server.Serve(netutil.LimitListener(listener, maxScrapers)); !errors.Is(err, http.ErrServerClosed) {
			t.logger.Warn("telemetry: metrics are no longer served", "error", err)
		}
	})
	t.closers = append(t.closers, func(context.Context) error {
		defer serving.Wait()
		return server.Close()
	})
	t.logger.Info("telemetry: metrics are served", "url", "http://"+listener.Addr().String()+"/metrics")
	return reader, nil
}

func listen(ctx context.Context, at xmlconfig.ListenRange) (listener net.Listener, err error) {
	for port := int(at.FirstPort); port <= int(at.LastPort); port++ {
		listener, err = new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(at.Host, strconv.Itoa(port)))
		if !errors.Is(err, errAddressInUse) {
			break
		}
	}
	return listener, err
}

// newExposition has a registry of its own, since the default one is global.
func newExposition(more sdkmetric.Producer) (sdkmetric.Reader, http.Handler, error) {
	registry := prometheus.NewRegistry()
	reader, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo(), otelprometheus.WithProducer(more),
		otelprometheus.WithTranslationStrategy(otlptranslator.UnderscoreEscapingWithSuffixes))
	// Of the text formats, only OpenMetrics has exemplars.
	return reader, promhttp.HandlerFor(registry, promhttp.HandlerOpts{EnableOpenMetrics: true, MaxRequestsInFlight: maxScrapes}), err
}
