package xmlconfig

import (
	"math"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func discoveryOptions() []option {
	port := func(name, def, help string, field func(*rtps.PortMapping) *uint32) option {
		return option{path: "Discovery/Ports/" + name, def: def, help: help,
			value: anyUint32().into(func(b *builder, n uint32) { *field(&b.Transport.Ports) = n })}
	}
	return []option{
		{path: "Discovery/Peers/Peer", list: true, help: "A host that participants are announced to by unicast.",
			startItem: func(b *builder) { b.peers = append(b.peers, writtenPeer{}) }},
		{path: "Discovery/Peers/Peer[@Address]", required: true, help: "An IP address or host name, with an optional port, or several separated by commas.",
			value: anyText().into(func(b *builder, list string) { last(b.peers).list, last(b.peers).origin = list, b.at })},
		{path: "Discovery/Peers[@AddLocalhost]", def: "default", help: "Whether this host is a peer too. By default it is when multicast cannot find peers.",
			value: boolean().or("default").into(func(b *builder, on bool) { b.Discovery.AddLocalhost = set(on) })},
		{path: "Discovery/LeaseDuration", def: "10 s", tuned: true, help: "How long peers wait for a sign of life before they forget a participant.",
			value: duration().into(func(b *builder, d time.Duration) { b.Discovery.LeaseDuration = set(d) })},
		{path: "Discovery/SPDPInterval", def: "default", help: "The time between a participant's announcements. By default it follows the lease.",
			value: duration().or("default").into(func(b *builder, d time.Duration) { b.Discovery.SPDPInterval = set(d) })},
		{path: "Discovery/Tag", help: "Participants discover each other only if their tags are equal.",
			value: anyText().into(func(b *builder, tag string) { b.Discovery.Tag = tag })},
		{path: "Discovery/ExternalDomainId", def: "default", help: "The domain id used on the network, if not the application's.",
			value: integer[rtps.DomainID](0, math.MaxInt32).or("default").into(func(b *builder, id rtps.DomainID) { b.Transport.Domain = id })},
		{path: "Discovery/ParticipantIndex", def: "default", help: "Picks the process's well-known unicast ports: auto takes the first free, none takes any port. The default is none where multicast alone finds peers, else auto.",
			value: participantIndex().into(func(b *builder, index network.ParticipantIndex) { b.Transport.ParticipantIndex = index })},
		{path: "Discovery/MaxAutoParticipantIndex", def: "99", help: "The highest index that auto tries, and that peers are probed at.",
			value: integer[uint32](0, math.MaxInt32).into(func(b *builder, n uint32) { b.Transport.MaxAutoParticipantIndex = n })},
		{path: "Discovery/SPDPMulticastAddress", def: "239.255.0.1", help: "The group that participants are announced to, or 0.0.0.0 for none. On IPv6 the default stands for ff02::ffff:239.255.0.1.",
			value: anyText().into(func(b *builder, text string) { b.Transport.SPDPMulticastAddress = b.group(text) })},
		{path: "Discovery/DefaultMulticastAddress", def: "auto", help: "The group for all other multicast, or 0.0.0.0 for none; auto is SPDPMulticastAddress.",
			value: anyText().or("auto").into(func(b *builder, text string) { b.Transport.DefaultMulticastAddress = b.group(text) })},

		port("Base", "7400", "The first port of domain 0.", func(m *rtps.PortMapping) *uint32 { return &m.Base }),
		port("DomainGain", "250", "The step in ports from one domain to the next.", func(m *rtps.PortMapping) *uint32 { return &m.DomainGain }),
		port("ParticipantGain", "2", "The step in ports from one participant index to the next.", func(m *rtps.PortMapping) *uint32 { return &m.ParticipantGain }),
		port("MulticastMetaOffset", "0", "The offset of the multicast port for discovery.", func(m *rtps.PortMapping) *uint32 { return &m.MulticastMetaOffset }),
		port("MulticastDataOffset", "1", "The offset of the multicast port for data.", func(m *rtps.PortMapping) *uint32 { return &m.MulticastDataOffset }),
		port("UnicastMetaOffset", "10", "The offset of the unicast port for discovery.", func(m *rtps.PortMapping) *uint32 { return &m.UnicastMetaOffset }),
		port("UnicastDataOffset", "11", "The offset of the unicast port for data.", func(m *rtps.PortMapping) *uint32 { return &m.UnicastDataOffset }),

		{path: "Discovery/Peers/Peer[@PruneDelay]", def: "default", help: "InitialLocatorPruneDelay for this peer.",
			value: durationOrInf().or("default").into(func(b *builder, d time.Duration) { last(b.peers).pruneDelay = set(d) })},
		{path: "Discovery/InitialLocatorPruneDelay", def: "30 s", tuned: true, help: "How long a listed address where nobody answers is announced to. Unset, Gyre never gives up.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.pruneDelay = set(d) })},
		{path: "Discovery/DiscoveredLocatorPruneDelay", def: "60 s", help: "How long the address of a participant that was lost without a goodbye is still announced to.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Discovery.DiscoveredLocatorPruneDelay = d })},
		{path: "Discovery/EnableTopicDiscoveryEndpoints", def: "false", help: "Whether topics are announced apart from their readers and writers.",
			value: boolean().into(func(b *builder, on bool) { b.Discovery.TopicEndpoints = on })},
		{path: "Discovery/DSGracePeriod", def: "30 s", help: "How long participants outlive the discovery service that reported them.",
			value: durationOrInf(), verdict: notNeeded("Gyre uses no discovery service")},
	}
}

func participantIndex() syntax[network.ParticipantIndex] {
	number := integer[network.ParticipantIndex](0, math.MaxInt32)
	keyword := enum([]choice[network.ParticipantIndex]{
		{"auto", network.IndexAuto}, {"none", network.IndexNone}, {"default", network.IndexDefault},
	})
	return syntax[network.ParticipantIndex]{
		name: number.name + ", " + keyword.name, words: keyword.words, pattern: number.pattern,
		parse: func(text string) (network.ParticipantIndex, spelling, error) {
			if strings.ContainsAny(text, "0123456789") {
				return number.parse(text)
			}
			return keyword.parse(text)
		},
	}
}

func compatibilityOptions() []option {
	noTypeChecks := notNeeded("Gyre does not check the type information of peers")
	return []option{
		{path: "Compatibility/ManySocketsMode", def: "single", help: "Whether participants share unicast sockets (single), have their own (many) or have none.",
			value: socketsMode().into(func(b *builder, mode SocketsMode) { b.Compatibility.ManySocketsMode = mode })},
		{path: "Compatibility/StandardsConformance", def: "lax", help: "Whether the invalid heartbeats and acknowledgements that some products send are accepted (lax) or dropped as malformed.",
			value: enum([]choice[bool]{{"lax", false}, {"strict", true}, {"pedantic", true}}).into(func(b *builder, on bool) { b.Compatibility.Strict = on })},
		{path: "Compatibility/ProtocolVersion", def: "2.5", help: "The version of RTPS to announce.",
			value: enum([]choice[bool]{{"2.1", true}, {"2.5", false}}).into(func(b *builder, old bool) { b.Compatibility.Protocol21 = old })},
		{path: "Compatibility/ExplicitlyPublishQosSetToDefault", def: "false", help: "Whether discovery also carries the policies that have their default value.",
			value: boolean().into(func(b *builder, on bool) { b.Compatibility.ExplicitlyPublishQosSetToDefault = on })},
		{path: "Compatibility/AssumeRtiHasPmdEndpoints", def: "false", help: "Whether to assume liveliness endpoints that old RTI versions do not announce.",
			value: boolean().into(func(b *builder, on bool) { b.Compatibility.AssumeRtiHasPmdEndpoints = on })},
		{path: "Compatibility/IgnoreTypeInformation", help: "Vendors whose type information is ignored.", value: anyText(), verdict: noTypeChecks},
		{path: "Compatibility/AllowInvalidExtensibility", def: "false", help: "Whether to accept types with invalid extensibility flags.", value: boolean(), verdict: noTypeChecks},
		{path: "Compatibility/AllowInvalidTryConstruct", def: "false", help: "Whether to accept types with invalid try-construct flags.", value: boolean(), verdict: noTypeChecks},
		{path: "Compatibility/AllowMismatchingTypeId", def: "false", help: "Whether to accept types whose identifier does not match them.", value: boolean(), verdict: noTypeChecks},
		{path: "Compatibility/AllowRecursiveTypes", def: "true", help: "Whether to accept types that contain themselves.", value: boolean(), verdict: noTypeChecks},
	}
}

func socketsMode() syntax[SocketsMode] {
	mode := enum([]choice[SocketsMode]{{"single", SocketsSingle}, {"none", SocketsNone}, {"many", SocketsMany}})
	return syntax[SocketsMode]{name: mode.name, words: append(mode.words, "false", "true"), parse: func(text string) (SocketsMode, spelling, error) {
		switch strings.ToLower(text) { // the option was once a boolean
		case "false":
			text = "single"
		case "true":
			text = "many"
		}
		return mode.parse(text)
	}}
}
