package xmlconfig

import "strings"

func telemetryOptions() []option {
	return []option{
		{path: "Telemetry", own: true, help: "Where OpenTelemetry spans go."},
		{path: "Telemetry/Endpoint", help: "The OTLP/HTTP collector that spans are sent to.",
			value:  httpURL().into(func(b *builder, url string) { b.Telemetry.Endpoint = url }),
			secret: func(_ *builder, url string) bool { return urlHoldsSecret(url) }},
		{path: "Telemetry/File", help: "A file that takes spans as OTLP JSON, a batch a line.",
			value: anyText().into(func(b *builder, name string) { b.Telemetry.File = name })},
		{path: "Telemetry/SampleRatio", def: "0.001", help: "The share of untroubled samples that are traced.",
			value: ratio().into(func(b *builder, share float64) { b.Telemetry.SampleRatio = share })},
		{path: "Telemetry/ServiceName", help: "The service.name of this process's spans.",
			value: anyText().into(func(b *builder, name string) { b.Telemetry.ServiceName = name })},
	}
}

// urlHoldsSecret says whether text is a URL with user information, a query or a fragment.
// A password gives one away even without its scheme.
func urlHoldsSecret(text string) bool {
	user, _, hasUser := strings.Cut(text, "@")
	return strings.Contains(text, "://") && strings.ContainsAny(text, "@?#") || hasUser && strings.Contains(user, ":")
}
