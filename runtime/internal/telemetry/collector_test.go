package telemetry

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/xmlconfig"
)

// A guardedCollector takes OTLP over HTTP and gRPC, from clients with a certificate.
type guardedCollector struct {
	*httptest.Server
	certificate, key string // files, which serve for both ends

	mu       sync.Mutex
	requests []string // the path, and the Authorization
}

func newGuardedCollector(t *testing.T) *guardedCollector {
	t.Helper()
	c := new(guardedCollector)
	c.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		c.mu.Lock()
		defer c.mu.Unlock()
		c.requests = append(c.requests, r.URL.Path+" "+r.Header.Get("Authorization"))
		if strings.HasPrefix(r.Header.Get("Content-Type"), "application/grpc") {
			w.Header().Set("Content-Type", "application/grpc")
			_, _ = w.Write(make([]byte, 5)) // an empty message
			w.Header().Set(http.TrailerPrefix+"Grpc-Status", "0")
		}
	}))
	c.EnableHTTP2, c.TLS = true, &tls.Config{ClientAuth: tls.RequireAnyClientCert, NextProtos: []string{"h2", "http/1.1"}}
	c.StartTLS()
	t.Cleanup(c.Close)

	key, err := x509.MarshalPKCS8PrivateKey(c.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	save := func(kind string, der []byte) string {
		name := filepath.Join(t.TempDir(), "file.pem")
		if err := os.WriteFile(name, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
	c.certificate, c.key = save("CERTIFICATE", c.Certificate().Raw), save("PRIVATE KEY", key)
	return c
}

func TestBothSignalsGoOverBothProtocolsWithTLSAndHeaders(t *testing.T) {
	const service = "/opentelemetry.proto.collector."
	for protocol, want := range map[string][]string{
		"http": {"/v1/metrics secret", "/v1/traces secret"},
		"grpc": {service + "metrics.v1.MetricsService/Export secret", service + "trace.v1.TraceService/Export secret"},
	} {
		for _, source := range []string{"XML", "variables"} {
			t.Run(protocol+" by "+source, func(t *testing.T) {
				c := newGuardedCollector(t)
				xml := fmt.Sprintf(`<Endpoint Protocol=%q>%s</Endpoint><Header Name="Authorization">secret</Header>
					<TLS><CA>%s</CA><Certificate>%[3]s</Certificate><Key>%s</Key></TLS>`, protocol, c.URL, c.certificate, c.key)
				var variables string
				if source == "variables" {
					for name, value := range map[string]string{
						"ENDPOINT": c.URL, "PROTOCOL": strings.Replace(protocol, "http", "http/protobuf", 1), "HEADERS": "authorization=secret",
						"CERTIFICATE": c.certificate, "CLIENT_CERTIFICATE": c.certificate, "CLIENT_KEY": c.key,
					} {
						t.Setenv("OTEL_EXPORTER_OTLP_"+name, value)
						xml, variables = "", variables+" EXPORTER_OTLP_"+name+"="+value
					}
				}
				config, _ := configure(t, xml, variables)
				r := newRecording(t, config)

				r.ConfigLoaded(time.Now(), time.Now(), nil)
				r.close()

				if slices.Sort(c.requests); !slices.Equal(c.requests, want) || r.log.Len() > 0 {
					t.Errorf("got %q, want %q\n%s", c.requests, want, &r.log)
				}
			})
		}
	}
}

func TestAPlainEndpointIgnoresTheVariablesCertificate(t *testing.T) {
	t.Setenv("OTEL_EXPORTER_OTLP_CERTIFICATE", newGuardedCollector(t).certificate)
	config, _ := configure(t, "<Endpoint>"+collector(t, func(http.ResponseWriter, *http.Request) {})+"</Endpoint>", "")
	r := newRecording(t, config)
	r.ConfigLoaded(time.Now(), time.Now(), nil)
	if r.close(); r.log.Len() > 0 {
		t.Error(&r.log)
	}
}

func TestACollectorThatFailsIsSaidOnceForBothSignals(t *testing.T) {
	config, _ := configure(t, "<Endpoint>"+collector(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })+"</Endpoint>", "")
	r := newRecording(t, config)
	r.ConfigLoaded(time.Now(), time.Now(), nil)
	r.close()
	wantLoggedOnce(t, r.log.String(), "level=WARN")
	if got := r.outlets[config.Traces.name()].failures.count.Load(); got != 2 {
		t.Errorf("%d exports failed, want 2", got)
	}
}

func TestACollectorWithoutMetricsIsNoFaultIfItTakesSpans(t *testing.T) {
	tracesOnly := Collector{URL: collector(t, http.NotFound)}
	wrong := newRecording(t, Config{Metrics: tracesOnly})
	wrong.close()
	wantLoggedOnce(t, wrong.log.String(), "export failed")

	r := newRecording(t, Config{Traces: tracesOnly, Metrics: tracesOnly})
	r.close()
	wantLoggedOnce(t, r.log.String(), "level=")
	wantLoggedOnce(t, r.log.String(), `level=INFO msg="telemetry: the collector takes no metrics"`)
}

func TestPrometheusTakesTheFirstFreePort(t *testing.T) {
	taken, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	port := taken.Addr().(*net.TCPAddr).AddrPort().Port()

	shut := newRecording(t, Config{Prometheus: xmlconfig.ListenRange{Host: "127.0.0.1", FirstPort: port, LastPort: port}})
	wantLoggedOnce(t, shut.log.String(), "metrics are not served")

	r := newRecording(t, Config{Prometheus: xmlconfig.ListenRange{Host: "127.0.0.1", FirstPort: port, LastPort: port + 100}})
	r.Meter()("a \"topic\"\n\xff").Latency([]time.Duration{time.Minute, -time.Second, 2 * time.Microsecond, 3 * time.Microsecond}, traced.Trace)
	_, url, _ := strings.Cut(strings.TrimSpace(r.log.String()), "url=")
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	request.Close = true
	request.Header.Set("Accept", "application/openmetrics-text")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(response.Body)
	for _, want := range []string{`_bucket{messaging_destination_name="a \"topic\"\n` + "\uFFFD" + `",le="5e-06"} 3 # {`,
		`le="1e-06"} 1`, `le="2e-06"} 2`, `le="10.0"} 3`, `le="+Inf"} 4`, "} 60.000005", `trace_id="01000000000000000000000000000000"`} {
		if !strings.Contains(string(page), want) {
			t.Errorf("no %s in\n%s", want, page)
		}
	}
}
