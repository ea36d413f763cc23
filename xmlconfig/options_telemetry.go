package xmlconfig

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"
)

func telemetryOptions() []option {
	type signals struct{ noTraces, noMetrics bool }
	return []option{
		{path: "Telemetry", own: true, help: "Where OpenTelemetry spans and metrics go."},
		{path: "Telemetry/Endpoint", help: "The OTLP collector that spans and metrics are sent to. If empty, the OTEL_EXPORTER_OTLP_* variables may name one.",
			value:  httpURL().into(func(b *builder, url string) { b.Telemetry.Endpoint = url }),
			secret: func(_ *builder, url string) bool { return urlHoldsSecret(url) }},
		{path: "Telemetry/Endpoint[@Protocol]", def: "http", help: "OTLP over HTTP, usually on port 4318, or over gRPC, usually on 4317.",
			value: enum([]choice[bool]{{"http", false}, {"grpc", true}}).into(func(b *builder, grpc bool) { b.Collector.GRPC = grpc })},
		{path: "Telemetry/Endpoint[@Signals]", def: "all", help: "What the collector is sent.",
			value: enum([]choice[signals]{{"all", signals{}}, {"traces", signals{noMetrics: true}}, {"metrics", signals{noTraces: true}}}).
				into(func(b *builder, s signals) { b.Collector.NoTraces, b.Collector.NoMetrics = s.noTraces, s.noMetrics })},
		{path: "Telemetry/Endpoint[@Interval]", def: "default", help: "The time between exports of metrics. The default is OTEL_METRIC_EXPORT_INTERVAL, or else a minute.",
			value: durationIn(10*time.Millisecond, time.Hour, "").or("default").into(func(b *builder, d time.Duration) { b.Collector.Interval = d })},
		{path: "Telemetry/Header", list: true, help: "A header for each request to the collector. If there are any, OTEL_EXPORTER_OTLP_HEADERS is not read.",
			value:  headerValue().into(func(b *builder, text string) { b.setHeader(b.headerName, text) }),
			secret: func(*builder, string) bool { return true }},
		{path: "Telemetry/Header[@Name]", required: true, help: "The name of the header.",
			value: headerName().into(func(b *builder, name string) { b.setHeader(name, "") })},
		{path: "Telemetry/TLS", help: "Certificates for a collector at an https:// URL."},
		{path: "Telemetry/TLS/CA", help: "A PEM file with the authorities that the collector's certificate is checked against, instead of the system's.",
			value: anyText().into(func(b *builder, name string) { b.Collector.CA = name })},
		{path: "Telemetry/TLS/Certificate", help: "A PEM file with this client's certificate.",
			value: anyText().into(func(b *builder, name string) { b.Collector.Certificate = name })},
		{path: "Telemetry/TLS/Key", help: "A PEM file with the private key of that certificate.",
			value: anyText().into(func(b *builder, name string) { b.Collector.Key = name })},
		{path: "Telemetry/File", help: "A file that takes spans as OTLP JSON, a batch a line.",
			value: anyText().into(func(b *builder, name string) { b.Telemetry.File = name })},
		{path: "Telemetry/File[@MaxSize]", def: "256 MiB", help: "A file that would grow past this becomes FILE.1, in place of the last such. 0 is no limit.",
			value: size().into(func(b *builder, n int) { b.Telemetry.FileMaxSize = n })},
		{path: "Telemetry/Prometheus", help: "The address at which /metrics is served. Of a range of ports, the first free one is taken.",
			value: listenRange().into(func(b *builder, r ListenRange) { b.Telemetry.Prometheus = r })},
		{path: "Telemetry/SampleRatio", def: "0.001", help: "The share of untroubled samples that are traced. Unless it is set, OTEL_TRACES_SAMPLER is heeded.",
			value: ratio().into(func(b *builder, share float64) { b.Telemetry.SampleRatio = share })},
		{path: "Telemetry/TroubleRate", def: "100", help: "How many resent, how many throttled and how many lost samples are traced in a second, whatever the SampleRatio.",
			value: integer(0, 100_000).into(func(b *builder, n int) { b.Telemetry.TroubleRate = n })},
		{path: "Telemetry/ServiceName", help: "The service.name of this process's spans and metrics.",
			value: anyText().into(func(b *builder, name string) { b.Telemetry.ServiceName = name })},
	}
}

// setHeader lets a later header replace an earlier one of its name.
func (b *builder) setHeader(name, value string) {
	if b.Collector.Headers == nil {
		b.Collector.Headers = map[string]string{}
	}
	b.headerName = strings.ToLower(name)
	b.Collector.Headers[b.headerName] = value
}

func (b *builder) finishTelemetry() {
	t, c := &b.Telemetry, &b.Collector
	t.SampleRatioIsSet = b.written("Telemetry/SampleRatio")
	if u, err := url.Parse(t.Endpoint); err == nil { // the path of one signal leaves the other out
		c.NoMetrics = c.NoMetrics || strings.HasSuffix(u.Path, "/v1/traces")
		c.NoTraces = c.NoTraces || strings.HasSuffix(u.Path, "/v1/metrics")
	}
	if c.NoTraces && c.NoMetrics {
		b.errorf(b.origins["Telemetry/Endpoint"], "the path of the Telemetry/Endpoint is for another signal than its Signals; leave the path out")
	}
	at := cmp.Or(b.origins["Telemetry/TLS/Certificate"], b.origins["Telemetry/TLS/Key"], b.origins["Telemetry/TLS/CA"])
	switch {
	case (c.Certificate == "") != (c.Key == ""):
		b.errorf(at, "Telemetry/TLS needs both a Certificate and a Key, or neither")
	case c.CA+c.Certificate != "" && strings.HasPrefix(strings.ToLower(t.Endpoint), "http:"):
		b.errorf(at, "Telemetry/TLS is set, but the Endpoint is not an https:// URL, so nothing would be protected")
	}
	for _, path := range []string{"Telemetry/Endpoint[@Protocol]", "Telemetry/Endpoint[@Signals]"} {
		b.doubtIf(t.Endpoint == "", path, "has no effect without a URL")
	}
}

func headerName() syntax[string] {
	return syntax[string]{name: "the name of an HTTP header", parse: func(text string) (string, spelling, error) {
		if !httpguts.ValidHeaderFieldName(text) {
			return "", spelling{}, mismatchError{}
		}
		return text, spelt(text), nil
	}}
}

func headerValue() syntax[string] {
	return syntax[string]{name: "one line of ASCII", parse: func(text string) (string, spelling, error) {
		if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
			return "", spelling{}, errors.New("expected one line of ASCII") // without quoting a secret
		}
		return text, spelt(text), nil
	}}
}

func listenRange() syntax[ListenRange] {
	const name = "an address such as 127.0.0.1:9464, :9464 or localhost:9464-9479"
	return syntax[ListenRange]{name: name, parse: func(text string) (ListenRange, spelling, error) {
		if text == "" {
			return ListenRange{}, spelt(text), nil
		}
		host, ports, err := net.SplitHostPort(text)
		from, to, isRange := strings.Cut(ports, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		if cmp.Or(err, firstErr, lastErr) != nil || first == 0 || last < first {
			return ListenRange{}, spelling{}, mismatchError{}
		}
		return ListenRange{host, uint16(first), uint16(last)}, spelt(text), nil
	}}
}

// urlHoldsSecret says whether text is a URL with user information, a query or a fragment.
// A password gives one away even without its scheme.
func urlHoldsSecret(text string) bool {
	user, _, hasUser := strings.Cut(text, "@")
	return strings.Contains(text, "://") && strings.ContainsAny(text, "@?#") || hasUser && strings.Contains(user, ":")
}
