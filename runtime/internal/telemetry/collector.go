package telemetry

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

const tracesPath, metricsPath = "/v1/traces", "/v1/metrics"

// retries has the shape that all four exporters take.
type retries struct {
	Enabled                                      bool
	InitialInterval, MaxInterval, MaxElapsedTime time.Duration
}

// quickRetries replaces a default whose first pause is as long as a whole export may take.
func quickRetries() retries { return retries{true, 250 * time.Millisecond, time.Second, exportTimeout} }

func (c Collector) spanExporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	if c.GRPC {
		options, err := exporterOptions(c, tracesPath, otlptracegrpc.WithEndpointURL, otlptracegrpc.WithHeaders,
			func(config *tls.Config) otlptracegrpc.Option {
				return otlptracegrpc.WithTLSCredentials(grpcCredentials(config))
			})
		if err != nil {
			return nil, err
		}
		return otlptracegrpc.New(ctx, append(options, otlptracegrpc.WithRetry(otlptracegrpc.RetryConfig(quickRetries())))...)
	}
	options, err := exporterOptions(c, tracesPath, otlptracehttp.WithEndpointURL, otlptracehttp.WithHeaders, otlptracehttp.WithTLSClientConfig)
	if err != nil {
		return nil, err
	}
	return otlptracehttp.New(ctx, append(options, otlptracehttp.WithRetry(otlptracehttp.RetryConfig(quickRetries())))...)
}

func (c Collector) metricExporter(ctx context.Context) (sdkmetric.Exporter, error) {
	if c.GRPC {
		options, err := exporterOptions(c, metricsPath, otlpmetricgrpc.WithEndpointURL, otlpmetricgrpc.WithHeaders,
			func(config *tls.Config) otlpmetricgrpc.Option {
				return otlpmetricgrpc.WithTLSCredentials(grpcCredentials(config))
			})
		if err != nil {
			return nil, err
		}
		return otlpmetricgrpc.New(ctx, append(options, otlpmetricgrpc.WithRetry(otlpmetricgrpc.RetryConfig(quickRetries())))...)
	}
	options, err := exporterOptions(c, metricsPath, otlpmetrichttp.WithEndpointURL, otlpmetrichttp.WithHeaders, otlpmetrichttp.WithTLSClientConfig)
	if err != nil {
		return nil, err
	}
	return otlpmetrichttp.New(ctx, append(options, otlpmetrichttp.WithRetry(otlpmetrichttp.RetryConfig(quickRetries())))...)
}

// exporterOptions gives an exporter what is configured. It reads the rest from the variables.
func exporterOptions[O any](c Collector, path string, withURL func(string) O, withHeaders func(map[string]string) O, withTLS func(*tls.Config) O) ([]O, error) {
	var options []O
	if !c.FromEnv {
		u, ok := parseHTTP(c.URL)
		if !ok {
			return nil, fmt.Errorf("endpoint %q is not a URL such as http://localhost:4318", c.name())
		}
		if u.User != nil {
			return nil, fmt.Errorf("endpoint at %s: give credentials in a Telemetry/Header, or in OTEL_EXPORTER_OTLP_HEADERS", u.Host)
		}
		if c.GRPC {
			u.Path = ""
		} else if !strings.HasSuffix(u.Path, path) {
			u = u.JoinPath(path)
		}
		options = append(options, withURL(u.String()))
	}
	if len(c.Headers) > 0 {
		options = append(options, withHeaders(c.Headers))
	}
	plain := strings.HasPrefix(strings.ToLower(c.URL), "http:")
	switch hasTLS := c.CA != "" || c.Certificate != ""; {
	case plain && hasTLS:
		return nil, fmt.Errorf("there is a Telemetry/TLS, but the OTEL_* variables give the endpoint %s, which is not https://", c.name())
	case plain:
		return append(options, withTLS(nil)), nil // in place of the variables' certificates, which are for another collector
	case !hasTLS:
		return options, nil
	}
	config, err := c.tlsConfig()
	return append(options, withTLS(config)), err
}

func grpcCredentials(config *tls.Config) credentials.TransportCredentials {
	if config == nil {
		return insecure.NewCredentials()
	}
	return credentials.NewTLS(config)
}

func (c Collector) tlsConfig() (*tls.Config, error) {
	config := new(tls.Config)
	if c.CA != "" {
		authorities, err := os.ReadFile(c.CA)
		if err != nil {
			return nil, fmt.Errorf("cannot read Telemetry/TLS/CA: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("the Telemetry/TLS/CA %s has no certificate in PEM", c.CA)
		}
	}
	if c.Certificate != "" {
		own, err := tls.LoadX509KeyPair(c.Certificate, c.Key)
		if err != nil {
			return nil, fmt.Errorf("cannot use the Telemetry/TLS/Certificate %s with the Key %s: %w", c.Certificate, c.Key, err)
		}
		config.Certificates = []tls.Certificate{own}
	}
	return config, nil
}

func parseHTTP(text string) (_ *url.URL, ok bool) {
	u, err := url.Parse(text)
	return u, err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// name is the URL without the parts that may hold a secret.
func (c Collector) name() string {
	name, _, _ := strings.Cut(c.URL, "?")
	name, _, _ = strings.Cut(name, "#")
	return name[strings.LastIndex(name, "@")+1:]
}
