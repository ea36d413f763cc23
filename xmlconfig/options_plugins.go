package xmlconfig

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"
)

func pluginOptions() []option {
	const transport, discovery, policy = "Plugins/Transport", "Plugins/Discovery", "Plugins/QosPolicy"
	return slices.Concat(
		[]option{{path: "Plugins", own: true, help: "Programs that extend the runtime."}},

		commonPluginOptions(transport, "transport", func(p *Plugins) *[]Plugin { return &p.Transports },
			"A transport. Those that are listed replace the built-in one, unless one has the Name builtin."),
		[]option{
			{path: transport + "[@Priority]", def: "0", help: "A peer is reached by the working transport with the highest priority, and among equals by the first.",
				value: anyInt32().into(func(b *builder, n int32) { b.plugin.Priority = n })},
			{path: transport + "[@DataPath]", def: "auto", help: "How datagrams get to the plugin: through shared memory where both sides can, or always through gRPC.",
				value: enum([]choice[bool]{{"auto", false}, {"grpc", true}}).into(func(b *builder, grpc bool) { b.plugin.NoRings = grpc })},
		},

		commonPluginOptions(discovery, "discovery", func(p *Plugins) *[]Plugin { return &p.Discovery },
			"A way to find peers besides the built-in one, which the Name spdp replaces."),

		commonPluginOptions(policy, "qos", func(p *Plugins) *[]Plugin { return &p.QosPolicies },
			"A policy that sets QoS, decides matches or admits samples. Several apply in the order written."),
		[]option{
			{path: policy + "[@Topics]", def: "*", help: "Patterns, with * and ?, for the topics that it applies to, separated by commas.",
				value: nonEmptyText().into(func(b *builder, list string) {
					if b.plugin.Topics = splitList(list); b.plugin.Topics == nil {
						b.errorf(b.at, "Topics has no pattern; leave it out for all topics")
					}
				})},
			{path: policy + "[@OnFailure]", def: "hold", help: "What becomes of samples, matches and new endpoints while the plugin is down: they wait, go on without it, or are refused.",
				value: enum([]choice[OnFailure]{{"hold", FailureHolds}, {"pass", FailurePasses}, {"drop", FailureDrops}}).
					into(func(b *builder, action OnFailure) { b.plugin.OnFailure = action })},
		})
}

func commonPluginOptions(path, kind string, list func(*Plugins) *[]Plugin, help string) []option {
	return []option{
		{path: path, list: true, help: help, startItem: func(b *builder) {
			plugins := list(&b.Plugins)
			*plugins = append(*plugins, Plugin{Params: map[string]string{}, Origin: b.at, ParamOrigins: map[string]Origin{}})
			b.plugin = last(*plugins)
		}},
		{path: path + "[@Name]", required: true, help: "The plugin's name.",
			value: nonEmptyText().into(func(b *builder, name string) { b.plugin.Name = name })},
		{path: path + "[@Command]", help: "The plugin's executable. If empty, gyre-" + kind + "-NAME is looked for in GYRE_PLUGIN_PATH, beside the running program, then on PATH.",
			value: anyText().into(func(b *builder, command string) { b.plugin.Command = command })},
		{path: path + "[@Sha256]", def: "any", help: "The checksum that the executable must have, in hexadecimal.",
			value: checksum().or("any").into(func(b *builder, sum [sha256.Size]byte) { b.plugin.SHA256 = sum })},
		{path: path + "[@HealthTimeout]", def: "2 s", help: "How long the plugin may leave a health check unanswered before it is restarted.",
			value: durationIn(10*time.Millisecond, time.Hour, "").into(func(b *builder, d time.Duration) { b.plugin.HealthTimeout = d })},
		{path: path + "/Param", list: true, help: "A setting that is handed to the plugin.",
			value:  anyText().into(func(b *builder, text string) { b.plugin.Params[b.paramName] = text }),
			secret: func(b *builder, text string) bool { return namesSecret(b.paramName) || urlHoldsSecret(text) }},
		{path: path + "/Param[@Name]", required: true, help: "The name of the setting.",
			value: nonEmptyText().into(func(b *builder, name string) {
				if _, repeated := b.plugin.Params[name]; repeated {
					b.errorf(b.at, "Param %s is given twice to one plugin", name)
				}
				b.paramName, b.plugin.Params[name], b.plugin.ParamOrigins[name] = name, "", b.at
			})},
	}
}

// checksum refuses zeros, which would stand for none.
func checksum() syntax[[sha256.Size]byte] {
	return syntax[[sha256.Size]byte]{name: "64 hexadecimal digits", parse: func(text string) (sum [sha256.Size]byte, _ spelling, _ error) {
		digits, err := hex.DecodeString(text)
		if copy(sum[:], digits); err != nil || len(digits) != len(sum) || sum == [sha256.Size]byte{} {
			return sum, spelling{}, mismatchError{}
		}
		return sum, spelt(strings.ToLower(text)), nil
	}}
}

func namesSecret(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc([]string{"pass", "secret", "token", "key", "credential", "auth"},
		func(word string) bool { return strings.Contains(name, word) })
}

func (b *builder) finishPlugins() {
	transports := b.Plugins.Transports
	for i, p := range transports {
		if first := slices.IndexFunc(transports, func(other Plugin) bool { return other.Name == p.Name }); first < i && p.Name != "" {
			b.errorf(p.Origin, "transport plugin %s is declared twice, first at %v", p.Name, transports[first].Origin)
		}
		if p.IsBuiltIn() && (len(p.Params) > 0 || p.SHA256 != [sha256.Size]byte{} || p.HealthTimeout != 0 || p.NoRings) {
			b.errorf(p.Origin, "the transport builtin is no plugin, and takes only a Priority")
		}
	}
	for i := range b.Plugins.QosPolicies {
		if p := &b.Plugins.QosPolicies[i]; p.Topics == nil {
			p.Topics = []string{"*"}
		}
	}
}

// hasTransportPlugin reports whether anything but the built-in transport is listed.
func (b *builder) hasTransportPlugin() bool {
	return slices.ContainsFunc(b.Plugins.Transports, func(p Plugin) bool { return !p.IsBuiltIn() })
}
