package xmlconfig

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

// The steps here concern several options at once, so they run after all are stored.

// finishInterfaces refuses where Cyclone would parse the file and fail to start.
func (b *builder) finishInterfaces() {
	if len(b.legacyInterfaces) > 0 {
		at := b.origins["General/NetworkInterfaceAddress"]
		if len(b.Transport.Interfaces) > 0 {
			b.refusef(at, "General/NetworkInterfaceAddress cannot be combined with the NetworkInterface at %v; keep only that", b.interfaceOrigins[0])
			return
		}
		for _, item := range b.legacyInterfaces {
			selected := network.Interface{Name: item}
			if strings.ContainsAny(item[:1], "0123456789") || isIPv6(item) {
				selected = network.Interface{Address: item}
			}
			b.Transport.Interfaces = append(b.Transport.Interfaces, selected)
			b.interfaceOrigins = append(b.interfaceOrigins, at)
		}
	}

	selectedAt := map[string]Origin{}
	for i, selected := range b.Transport.Interfaces {
		at, id := b.interfaceOrigins[i], cmp.Or(selected.Address, selected.Name)
		first, repeated := selectedAt[id]
		switch {
		case selected.Autodetermine && id != "":
			b.refusef(at, `a NetworkInterface with autodetermine="true" cannot also have a name or an address`)
		case selected.Autodetermine:
		case id == "":
			b.refusef(at, `a NetworkInterface needs a name, an address or autodetermine="true"`)
		case isIPv6(selected.Address):
			b.refusef(at, "interface address %s is refused: %s", id, noIPv6)
		case repeated:
			b.refusef(at, "interface %s is selected twice, first at %v", id, first)
		default:
			selectedAt[id] = at
		}
	}
}

func (b *builder) finishDiscovery(domainOrigin Origin) {
	t := &b.Transport
	t.HasPeers = len(b.Discovery.Peers) > 0
	t.NoUnicastSockets = b.Compatibility.ManySocketsMode == SocketsNone
	if !t.DefaultMulticastAddress.IsValid() {
		t.DefaultMulticastAddress = t.SPDPMulticastAddress
	}

	_, err := t.Ports.Multicast(t.Domain)
	if err == nil {
		_, err = t.Ports.Unicast(t.Domain, uint32(max(t.ParticipantIndex, 0)))
	}
	if err == nil {
		return
	}
	// The last number that went into the ports is the likeliest culprit.
	at := domainOrigin
	for _, a := range b.assignments {
		if strings.HasPrefix(a.Path, "Discovery/Ports/") || a.Path == "Discovery/ExternalDomainId" ||
			a.Path == "Discovery/ParticipantIndex" && t.ParticipantIndex > 0 {
			at = a.Origin
		}
	}
	b.errorf(at, "%v", err)
}

// finishTracing opens no file that Cyclone would not: many configurations name one
// in a directory that exists only on their author's machine.
func (b *builder) finishTracing() {
	b.Tracing.Verbosity = b.logLevel.Or(slog.LevelWarn)
	file := b.Tracing.OutputFile
	switch lower := strings.ToLower(file); {
	case lower == "stdout" && b.logLevel.IsSet:
		b.Tracing.OutputFile = lower
	case lower == "stderr" || file == "":
		b.Tracing.OutputFile = "stderr"
	case !b.logLevel.IsSet:
		b.Tracing.OutputFile = "stderr"
		b.warnf(b.origins["Tracing/OutputFile"], "Tracing/OutputFile is not used without a Tracing/Verbosity; warnings go to standard error")
	}
}

func (b *builder) checkWatermarks() {
	type mark struct {
		name    string
		bytes   Setting[int]
		cyclone int
	}
	w := b.Internal.Watermarks
	marks := []mark{{"WhcLow", w.WhcLow, 1 << 10}, {"WhcHighInit", w.WhcHighInit, 30 << 10}, {"WhcHigh", w.WhcHigh, 500 << 10}}
	origin := func(m mark) Origin { return b.origins["Internal/Watermarks/"+m.name] }
	if _, written := b.origins["Internal/Watermarks/WhcHighInit"]; written && !w.WhcHighInit.IsSet {
		marks = slices.Delete(marks, 1, 2) // "default" makes it follow WhcLow in Cyclone
	}
	warned := false
	for i, lower := range marks {
		for _, upper := range marks[i+1:] {
			switch {
			case lower.bytes.Or(lower.cyclone) <= upper.bytes.Or(upper.cyclone):
			case lower.bytes.IsSet && upper.bytes.IsSet:
				b.errorf(origin(upper), "%s (%d B) is less than %s (%d B) at %v",
					upper.name, upper.bytes.Value, lower.name, lower.bytes.Value, origin(lower))
			case !warned:
				warned = true
				written, unset := lower, upper
				if upper.bytes.IsSet {
					written, unset = upper, lower
				}
				b.warnf(origin(written), "%s conflicts with Cyclone's default %s of %d B%s; Gyre adapts %s",
					written.name, unset.name, unset.cyclone, cycloneRejects, unset.name)
			}
		}
	}
}
