package xmlconfig

import (
	"slices"
	"strings"
)

func gyreOptions() []option {
	const transport = "Plugins/Transport"
	plugin := func(b *builder) *Plugin { return last(b.Plugins.Transports) }
	return []option{
		{path: "Plugins", own: true, help: "Programs that extend the runtime."},
		{path: transport, list: true, help: "A transport plugin. One with the name of a built-in transport replaces it.",
			startItem: func(b *builder) {
				b.Plugins.Transports = append(b.Plugins.Transports, Plugin{Params: map[string]string{}, Origin: b.at})
			}},
		{path: transport + "[@Name]", required: true, help: "The transport's name.",
			value: nonEmptyText().into((*builder).nameTransport)},
		{path: transport + "[@Command]", help: "The plugin's executable. If empty, gyre-transport-NAME is looked for in GYRE_PLUGIN_PATH, beside the running program, then on PATH.",
			value: anyText().into(func(b *builder, command string) { plugin(b).Command = command })},
		{path: transport + "/Param", list: true, help: "A setting that is handed to the plugin.",
			value:  anyText().into(func(b *builder, text string) { plugin(b).Params[b.paramName] = text }),
			secret: func(b *builder, text string) bool { return namesSecret(b.paramName) || urlHoldsSecret(text) }},
		{path: transport + "/Param[@Name]", required: true, help: "The name of the setting.",
			value: nonEmptyText().into(func(b *builder, name string) {
				if _, repeated := plugin(b).Params[name]; repeated {
					b.errorf(b.at, "Param %s is given twice to one plugin", name)
				}
				b.paramName, plugin(b).Params[name] = name, ""
			})},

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

func (b *builder) nameTransport(name string) {
	plugins := b.Plugins.Transports
	if i := slices.IndexFunc(plugins, func(p Plugin) bool { return p.Name == name }); i >= 0 {
		b.errorf(b.at, "transport plugin %s is declared twice, first at %v", name, plugins[i].Origin)
	}
	last(plugins).Name = name
}

func namesSecret(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc([]string{"pass", "secret", "token", "key", "credential", "auth"},
		func(word string) bool { return strings.Contains(name, word) })
}

// urlHoldsSecret says whether text is a URL with user information, a query or a fragment.
func urlHoldsSecret(text string) bool {
	return strings.Contains(text, "://") && strings.ContainsAny(text, "@?#")
}
