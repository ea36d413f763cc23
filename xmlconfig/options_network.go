package xmlconfig

import (
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func anyInt32() syntax[int32]   { return integer[int32](math.MinInt32, math.MaxInt32) }
func anyUint32() syntax[uint32] { return integer[uint32](0, math.MaxUint32) }

func generalOptions() []option {
	const onlyUDP = "the only built-in transport is UDP over IPv4"
	const noNAT = "Gyre announces only the addresses of its own interfaces"
	return append([]option{
		{path: "General/MaxMessageSize", def: "14720 B", tuned: true, help: "The largest datagram. Gyre sends smaller ones where the path needs them.",
			value: size().into(func(b *builder, n int) { b.General.MaxMessageSize = set(n) })},
		{path: "General/MaxRexmitMessageSize", def: "1456 B", tuned: true, help: "The largest datagram of retransmissions.",
			value: size().into(func(b *builder, n int) { b.General.MaxRexmitMessageSize = set(n) })},
		{path: "General/FragmentSize", def: "1344 B", tuned: true, help: "The largest piece into which a big sample is cut.",
			value: sizeUpTo(math.MaxUint16).into(func(b *builder, n int) { b.General.FragmentSize = set(n) })},
		{path: "General/AllowMulticast", def: "default", help: "What multicast is used for: discovery (spdp), data (asm), both (true) or nothing. The default is both, but only discovery on Wi-Fi.",
			value: multicastUse().into(func(b *builder, use network.MulticastUse) { b.Transport.AllowMulticast = use })},
		{path: "General/EnableMulticastLoopback", def: "true", help: "Whether multicast also reaches other processes on this host.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.EnableMulticastLoopback = on })},
		{path: "General/MulticastTimeToLive", def: "32", help: "The time-to-live of multicast datagrams.",
			value: integer[uint8](0, math.MaxUint8).into(func(b *builder, hops uint8) { b.Transport.MulticastTimeToLive = hops })},
		{path: "General/NetworkInterfaceAddress", def: "auto", help: "The old way to select interfaces: names or addresses, separated by commas.",
			value: anyText().or("auto").into(func(b *builder, list string) {
				b.legacyInterfaces = splitList(list)
				b.warnf(b.at, "General/NetworkInterfaceAddress is deprecated; use General/Interfaces/NetworkInterface")
			})},

		{path: "General/Transport", def: "default", help: "The protocol under RTPS.",
			value: oneOf("default", "udp", "udp6", "tcp", "tcp6", "raweth", "none"), verdict: refused(onlyUDP, "udp")},
		{path: "General/UseIPv6", def: "default", help: "The old way to choose IPv6.",
			value: boolean().or("default"), verdict: refused(noIPv6, "false")},
		{path: "General/ExternalNetworkAddress", def: "auto", help: "The address to announce from behind a NAT.",
			value: anyText().or("auto"), verdict: refused(noNAT)},
		{path: "General/ExternalNetworkMask", def: "0.0.0.0", help: "The mask of the network that ExternalNetworkAddress is on.",
			value: anyText(), verdict: refused(noNAT)},
		{path: "General/MulticastRecvNetworkInterfaceAddresses", def: "preferred", help: "Where to receive multicast: all, any, none, preferred, or a list of addresses.",
			value: anyText().or("preferred"), verdict: refused("Gyre receives multicast on the selected interfaces; list them in General/Interfaces")},

		{path: "General/DontRoute", def: "false", help: "Whether to keep datagrams from passing through gateways.",
			value: boolean(), verdict: unsupported("datagrams follow the routing table, through gateways too")},
		{path: "General/RedundantNetworking", def: "false", help: "Whether to send everything over every interface.",
			value: boolean(), verdict: unsupported("each datagram is sent once")},
		{path: "General/PreferMulticast", def: "false", help: "The old way to use multicast even for one reader.",
			value: boolean(), verdict: unsupported(ownAddressChoice)},
		{path: "General/EntityAutoNaming", def: "empty", help: "Whether unnamed entities get generated names.",
			value: oneOf("empty", "fancy"), verdict: unsupported("no names are generated")},
		{path: "General/EntityAutoNaming[@seed]", help: "The seed of generated names.", value: anyText()},
	}, addressCostOptions("General/AddrsetCosts")...)
}

const ownAddressChoice = "Gyre chooses between unicast and multicast by itself"

func addressCostOptions(path string) []option {
	options := []option{{path: path, help: "Weights for choosing the addresses that data is sent to.", verdict: unsupported(ownAddressChoice)}}
	for _, cost := range []string{"uc", "mc", "ssm", "delivered", "discarded", "redundant_psmx"} {
		options = append(options, option{path: path + "/" + cost, def: "default", help: "One weight in the choice of addresses.", value: anyInt32().or("default")})
	}
	return options
}

func interfaceOptions() []option {
	const nic = "General/Interfaces/NetworkInterface"
	const psmx = "General/Interfaces/PubSubMessageExchange"
	item := func(b *builder) *network.Interface { return last(b.Transport.Interfaces) }
	return append([]option{
		{path: nic, list: true, help: "An interface to use. With none listed, the best one is taken.",
			startItem: func(b *builder) {
				b.Transport.Interfaces = append(b.Transport.Interfaces, network.Interface{})
				b.interfaceOrigins = append(b.interfaceOrigins, b.at)
			}},
		{path: nic + "[@name]", help: "The interface's name, or alternatives separated by |.",
			value: anyText().into(func(b *builder, name string) { item(b).Name = name })},
		{path: nic + "[@address]", help: "The interface's address, its network's address, or a host name.",
			value: anyText().into(func(b *builder, address string) { item(b).Address = address })},
		{path: nic + "[@autodetermine]", def: "false", help: "Whether to take the best interface instead of naming one.",
			value: boolean().into(func(b *builder, on bool) { item(b).Autodetermine = on })},
		{path: nic + "[@presence_required]", def: "true", help: "Whether start-up fails if the interface is missing.",
			value: boolean().into(func(b *builder, required bool) { item(b).Optional = !required })},
		{path: nic + "[@priority]", def: "default", help: "Higher is preferred. The default is 2 for loopback, else 0.",
			value: anyInt32().or("default").into(func(b *builder, n int32) { item(b).Priority = &n })},
		{path: nic + "[@multicast]", def: "default", help: "Whether the interface can multicast, whatever the system says.",
			value: boolean().or("default").into(func(b *builder, able bool) { item(b).Multicast = &able })},
		{path: nic + "[@allow_multicast]", def: "default", help: "General/AllowMulticast for this interface.",
			value: multicastUse(), verdict: refused("Gyre has one setting for all interfaces, General/AllowMulticast")},
		{path: nic + "[@prefer_multicast]", def: "false", help: "Whether to use multicast even for one reader.",
			value: boolean(), verdict: unsupported(ownAddressChoice)},

		{path: psmx, list: true, help: "A Cyclone plug-in that moves data outside the network, such as iceoryx.", verdict: unsupported(noSharedMemory)},
		{path: psmx + "[@type]", help: "The kind of exchange.", value: anyText()},
		{path: psmx + "[@name]", movedTo: psmx + "[@type]"},
		{path: psmx + "[@library]", help: "The library that implements the exchange.", value: anyText()},
		{path: psmx + "[@config]", help: "The exchange's own settings.", value: anyText()},
		{path: psmx + "[@priority]", def: "default", help: "The exchange's rank among the interfaces.", value: anyInt32().or("default")},
	}, addressCostOptions(nic+"/AddrsetCosts")...)
}

func discoveryOptions() []option {
	noPruning := unsupported("Gyre keeps announcing itself to every configured peer", "inf")
	port := func(name, def, help string, field func(*rtps.PortMapping) *uint32) option {
		return option{path: "Discovery/Ports/" + name, def: def, help: help,
			value: anyUint32().into(func(b *builder, n uint32) { *field(&b.Transport.Ports) = n })}
	}
	return []option{
		{path: "Discovery/Peers/Peer", list: true, help: "A host that participants are announced to by unicast."},
		{path: "Discovery/Peers/Peer[@Address]", required: true, help: "An IPv4 address or host name, with an optional port, or several separated by commas.",
			value: anyText().into((*builder).addPeers)},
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
		{path: "Discovery/SPDPMulticastAddress", def: "239.255.0.1", help: "The group that participants are announced to.",
			value: multicastAddress().into(func(b *builder, group netip.Addr) { b.Transport.SPDPMulticastAddress = b.ipv4(group) })},
		{path: "Discovery/DefaultMulticastAddress", def: "auto", help: "The group for all other multicast; auto is SPDPMulticastAddress.",
			value: multicastAddress().or("auto").into(func(b *builder, group netip.Addr) { b.Transport.DefaultMulticastAddress = b.ipv4(group) })},

		port("Base", "7400", "The first port of domain 0.", func(m *rtps.PortMapping) *uint32 { return &m.Base }),
		port("DomainGain", "250", "The step in ports from one domain to the next.", func(m *rtps.PortMapping) *uint32 { return &m.DomainGain }),
		port("ParticipantGain", "2", "The step in ports from one participant index to the next.", func(m *rtps.PortMapping) *uint32 { return &m.ParticipantGain }),
		port("MulticastMetaOffset", "0", "The offset of the multicast port for discovery.", func(m *rtps.PortMapping) *uint32 { return &m.MulticastMetaOffset }),
		port("MulticastDataOffset", "1", "The offset of the multicast port for data.", func(m *rtps.PortMapping) *uint32 { return &m.MulticastDataOffset }),
		port("UnicastMetaOffset", "10", "The offset of the unicast port for discovery.", func(m *rtps.PortMapping) *uint32 { return &m.UnicastMetaOffset }),
		port("UnicastDataOffset", "11", "The offset of the unicast port for data.", func(m *rtps.PortMapping) *uint32 { return &m.UnicastDataOffset }),

		{path: "Discovery/Peers/Peer[@PruneDelay]", def: "default", help: "How long this peer may stay silent before it is dropped.",
			value: durationOrInf().or("default"), verdict: noPruning},
		{path: "Discovery/InitialLocatorPruneDelay", def: "30 s", help: "How long a configured peer may stay silent before it is dropped.",
			value: durationOrInf(), verdict: noPruning},
		{path: "Discovery/DiscoveredLocatorPruneDelay", def: "60 s", help: "How long the address of a lost participant is still announced to.",
			value: durationOrInf(), verdict: unsupported("the address of a lost participant is forgotten with it")},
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
		name: number.name + ", " + keyword.name,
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
		{path: "Compatibility/StandardsConformance", def: "lax", help: "How strictly the messages of peers are held to the specification.",
			value: oneOf("lax", "strict", "pedantic"), verdict: unsupported("Gyre is always lax")},
		{path: "Compatibility/ProtocolVersion", def: "2.5", help: "The version of RTPS to announce.",
			value: oneOf("2.1", "2.5"), verdict: unsupported("Gyre announces RTPS 2.5")},
		{path: "Compatibility/ExplicitlyPublishQosSetToDefault", def: "false", help: "Whether discovery also carries the policies that have their default value.",
			value: boolean(), verdict: unsupported("policies with their default value may be left out")},
		{path: "Compatibility/AssumeRtiHasPmdEndpoints", def: "false", help: "Whether to assume liveliness endpoints that old RTI versions do not announce.",
			value: boolean(), verdict: unsupported("only the endpoints that a peer announces are used")},
		{path: "Compatibility/IgnoreTypeInformation", help: "Vendors whose type information is ignored.", value: anyText(), verdict: noTypeChecks},
		{path: "Compatibility/AllowInvalidExtensibility", def: "false", help: "Whether to accept types with invalid extensibility flags.", value: boolean(), verdict: noTypeChecks},
		{path: "Compatibility/AllowInvalidTryConstruct", def: "false", help: "Whether to accept types with invalid try-construct flags.", value: boolean(), verdict: noTypeChecks},
		{path: "Compatibility/AllowMismatchingTypeId", def: "false", help: "Whether to accept types whose identifier does not match them.", value: boolean(), verdict: noTypeChecks},
		{path: "Compatibility/AllowRecursiveTypes", def: "true", help: "Whether to accept types that contain themselves.", value: boolean(), verdict: noTypeChecks},
	}
}

func socketsMode() syntax[SocketsMode] {
	mode := enum([]choice[SocketsMode]{{"single", SocketsSingle}, {"none", SocketsNone}, {"many", SocketsMany}})
	return syntax[SocketsMode]{name: mode.name, parse: func(text string) (SocketsMode, spelling, error) {
		switch strings.ToLower(text) { // the option was once a boolean
		case "false":
			text = "single"
		case "true":
			text = "many"
		}
		return mode.parse(text)
	}}
}
