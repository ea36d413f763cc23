package xmlconfig

import (
	"math"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

func generalOptions() []option {
	return append([]option{
		{path: "General/MaxMessageSize", def: "14720 B", tuned: true, help: "The largest datagram. Gyre sends smaller ones where the path needs them.",
			value: size().into(func(b *builder, n int) { b.General.MaxMessageSize = set(n) })},
		{path: "General/MaxRexmitMessageSize", def: "1456 B", tuned: true, help: "The largest datagram of retransmissions.",
			value: size().into(func(b *builder, n int) { b.General.MaxRexmitMessageSize = set(n) })},
		{path: "General/FragmentSize", def: "1344 B", tuned: true, help: "The largest piece into which a big sample is cut.",
			value: sizeUpTo(math.MaxUint16).into(func(b *builder, n int) { b.General.FragmentSize = set(n) })},
		{path: "General/AllowMulticast", def: "default", help: "What multicast is used for: discovery (spdp), data (asm), data to source-specific groups (ssm), all (true) or nothing. The default is all, but only discovery on Wi-Fi.",
			value: multicastUse().into(func(b *builder, m allowedMulticast) { b.Transport.AllowMulticast, b.Transport.AllowSSM = m.use, m.ssm })},
		{path: "General/EnableMulticastLoopback", def: "true", help: "Whether multicast also reaches other processes on this host.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.EnableMulticastLoopback = on })},
		{path: "General/MulticastTimeToLive", def: "32", help: "The time-to-live of multicast datagrams.",
			value: integer[uint8](0, math.MaxUint8).into(func(b *builder, hops uint8) { b.Transport.MulticastTimeToLive = hops })},
		{path: "General/NetworkInterfaceAddress", def: "auto", help: "The old way to select interfaces: names or addresses, separated by commas.",
			value: anyText().or("auto").into(func(b *builder, list string) {
				b.legacyInterfaces = splitList(list)
				b.warnf(b.at, "General/NetworkInterfaceAddress is deprecated; use General/Interfaces/NetworkInterface")
			})},

		{path: "General/Transport", def: "default", help: "The protocol under RTPS. The default is udp, and none leaves only transport plugins, if any are listed. Gyre refuses raweth.",
			value: oneOf("udp", "udp6", "tcp", "tcp6", "raweth", "none").or("default").into((*builder).chooseProtocol)},
		{path: "General/UseIPv6", def: "default", help: "The old way to choose IPv6.",
			value: boolean().or("default").into(func(b *builder, on bool) { b.useIPv6 = set(on) })},
		{path: "General/ExternalNetworkAddress", def: "auto", help: "The address or host name to announce from behind a NAT. It needs one selected interface, which is not loopback.",
			value: anyText().or("auto").into(func(b *builder, address string) { b.Transport.ExternalNetworkAddress = strings.TrimSpace(address) })},
		{path: "General/ExternalNetworkMask", def: "0.0.0.0", help: "The IPv4 mask of the external network. A peer in it is behind the same NAT, and is sent to at its inside address.",
			value: anyText().into((*builder).setExternalMask)},
		{path: "General/MulticastRecvNetworkInterfaceAddresses", def: "preferred", help: "Where to receive multicast: on the selected interfaces (preferred), on all, on the one that the system picks (any), on none, or on those with the listed addresses.",
			value: multicastRecv().into(func(b *builder, recv network.MulticastRecv) { b.Transport.MulticastRecv = recv })},

		{path: "General/DontRoute", def: "false", help: "Whether to keep traffic from passing through gateways.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.DontRoute = on })},
		{path: "General/RedundantNetworking", def: "false", help: "Whether to send everything over each network that a peer shares, up to four.",
			value: boolean().into(func(b *builder, on bool) { b.General.RedundantNetworking = on })},
		{path: "General/PreferMulticast", def: "false", help: "The old way to use multicast even for one reader.",
			value: boolean().into(func(b *builder, on bool) { b.General.AddressCosts.PreferMulticast = on })},
		{path: "General/EntityAutoNaming", def: "empty", help: "Whether participants, writers and readers announce generated names (fancy), which tools show.",
			value: enum([]choice[bool]{{"empty", false}, {"fancy", true}}).into(func(b *builder, on bool) { b.General.FancyNames = on })},
		{path: "General/EntityAutoNaming[@seed]", help: "Makes the generated names the same in every run.",
			value: anyText().into(func(b *builder, seed string) { b.General.NameSeed = seed })},
	}, addressCostOptions("General/AddrsetCosts", func(b *builder, change func(*AddressCosts)) { change(&b.General.AddressCosts) })...)
}

// usualCosts are Cyclone's, but for a needless copy. Counting that would make
// a writer unicast to all as soon as one reader of a group lags.
func usualCosts() AddressCosts { return AddressCosts{Unicast: 2, Multicast: 3, SSM: 2, Delivered: -1} }

func addressCostOptions(path string, apply func(*builder, func(*AddressCosts))) []option {
	cost := func(name, help string, field func(*AddressCosts) *int32) option {
		return option{path: path + "/" + name, def: "default", help: help,
			value: anyInt32().or("default").into(func(b *builder, n int32) { apply(b, func(c *AddressCosts) { *field(c) = n }) })}
	}
	return []option{
		{path: path, help: "Weights for choosing between unicast and multicast. An interface's default to those under General."},
		cost("uc", "The cost of a unicast, usually 2.", func(c *AddressCosts) *int32 { return &c.Unicast }),
		cost("mc", "The cost of a multicast, usually 3.", func(c *AddressCosts) *int32 { return &c.Multicast }),
		cost("ssm", "The cost of a source-specific multicast, usually 2.", func(c *AddressCosts) *int32 { return &c.SSM }),
		cost("delivered", "What each reader that wants the datagram adds, usually -1.", func(c *AddressCosts) *int32 { return &c.Delivered }),
		cost("discarded", "What each reader that gets it needlessly adds, usually 0 (1 in Cyclone DDS).", func(c *AddressCosts) *int32 { return &c.Discarded }),
		{path: path + "/redundant_psmx", def: "default", help: "What a reader that shared memory has already reached adds.",
			value: anyInt32().or("default"), verdict: notNeeded("no reader is reached by shared memory")},
	}
}

func (b *builder) changeInterfaceCosts(change func(*AddressCosts)) {
	changes := last(b.interfaceCosts)
	*changes = append(*changes, change)
}

func interfaceOptions() []option {
	const nic = "General/Interfaces/NetworkInterface"
	const psmx = "General/Interfaces/PubSubMessageExchange"
	item := func(b *builder) *network.Interface { return last(b.Transport.Interfaces) }
	return append([]option{
		{path: nic, list: true, help: "An interface to use. With none listed, the best one is taken.",
			startItem: func(b *builder) { b.addInterface(network.Interface{}, b.at) }},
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
			value: multicastUse().into(func(b *builder, m allowedMulticast) { item(b).AllowMulticast, item(b).AllowSSM = m.use, m.ssm })},
		{path: nic + "[@prefer_multicast]", def: "false", help: "Whether to use multicast even for one reader.",
			value: boolean().into(func(b *builder, on bool) { b.changeInterfaceCosts(func(c *AddressCosts) { c.PreferMulticast = on }) })},

		{path: psmx, list: true, help: "A Cyclone plug-in that moves data outside the network, such as iceoryx.", verdict: noSharedMemory()},
		{path: psmx + "[@type]", help: "The kind of exchange.", value: anyText()},
		{path: psmx + "[@name]", movedTo: psmx + "[@type]"},
		{path: psmx + "[@library]", help: "The library that implements the exchange.", value: anyText()},
		{path: psmx + "[@config]", help: "The exchange's own settings.", value: anyText()},
		{path: psmx + "[@priority]", def: "default", help: "The exchange's rank among the interfaces.", value: anyInt32().or("default")},
	}, addressCostOptions(nic+"/AddrsetCosts", (*builder).changeInterfaceCosts)...)
}
