package xmlconfig

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

// The steps here concern several options at once, so they run after all are stored.

func (b *builder) chooseProtocol(name string) {
	protocol, ok := map[string]network.Protocol{
		"udp": network.UDP4, "udp6": network.UDP6, "tcp": network.TCP4, "tcp6": network.TCP6, "none": network.NoNetwork,
	}[name]
	if b.protocol = set(protocol); !ok {
		b.refusef(b.at, "General/Transport %q is refused: Gyre has no raw Ethernet transport, and Cyclone DDS takes such addresses only from itself", name)
	}
}

func (b *builder) finishProtocol() {
	protocol := network.UDP4
	switch {
	case b.protocol.IsSet:
		protocol = b.protocol.Value
	case b.useTCP.Value && b.useIPv6.Value:
		protocol = network.TCP6
	case b.useTCP.Value:
		protocol = network.TCP4
	case b.useIPv6.Value:
		protocol = network.UDP6
	}
	b.Transport.Protocol = protocol
	contradicts := func(path string, old Setting[bool], implied bool) {
		if old.Or(implied) != implied {
			b.refusef(b.origins[path], "%s contradicts the General/Transport at %v; remove it", path, b.origins["General/Transport"])
		}
	}
	contradicts("General/UseIPv6", b.useIPv6, protocol.IsIPv6())
	contradicts("TCP/Enable", b.useTCP, protocol.IsTCP())

	if b.Transport.SSL.Enable && (!protocol.IsTCP() || b.hasTransportPlugin()) {
		b.refusef(b.origins["SSL/Enable"], "SSL/Enable is refused: only the built-in TCP transport has TLS, and Gyre will not run unprotected instead")
	}
	if protocol == network.NoNetwork && len(b.Plugins.Transports) == 0 && len(b.Plugins.Discovery) > 0 {
		b.warnf(b.Plugins.Discovery[0].Origin, "no discovery plugin is launched, as General/Transport is none and no transport plugin is listed")
	}
	if mode := &b.Compatibility.ManySocketsMode; *mode != SocketsSingle && !b.onUDP() {
		*mode = SocketsSingle
		b.warnf(b.origins["Compatibility/ManySocketsMode"], "Compatibility/ManySocketsMode is not needed: it is for UDP")
	}
}

func (b *builder) checkExternalAddress() {
	t := &b.Transport
	if t.ExternalNetworkBits > 0 && t.Protocol.IsIPv6() {
		b.refusef(b.origins["General/ExternalNetworkMask"], "General/ExternalNetworkMask needs IPv4")
	}
	if t.ExternalNetworkAddress == "" {
		return
	}
	err := b.checkHost(t.ExternalNetworkAddress)
	if addr, _ := netip.ParseAddr(t.ExternalNetworkAddress); addr.IsUnspecified() || addr.IsMulticast() {
		err = errors.New("it is not the address of a host")
	}
	if err != nil {
		b.refusef(b.origins["General/ExternalNetworkAddress"], "General/ExternalNetworkAddress %.60q is refused: %v", t.ExternalNetworkAddress, err)
	}
}

func (b *builder) onUDP() bool {
	return b.Transport.Protocol == network.UDP4 || b.Transport.Protocol == network.UDP6
}

func (b *builder) addInterface(selected network.Interface, at Origin) {
	b.Transport.Interfaces = append(b.Transport.Interfaces, selected)
	b.interfaceOrigins, b.interfaceCosts = append(b.interfaceOrigins, at), append(b.interfaceCosts, nil)
}

// finishInterfaces refuses where Cyclone would parse the file and fail to start.
func (b *builder) finishInterfaces() {
	b.addLegacyInterfaces()
	selectedAt := map[string]Origin{}
	for i, selected := range b.Transport.Interfaces {
		costs := b.General.AddressCosts
		for _, change := range b.interfaceCosts[i] {
			change(&costs)
		}
		b.InterfaceCosts = append(b.InterfaceCosts, costs)

		at, id := b.interfaceOrigins[i], cmp.Or(selected.Address, selected.Name)
		first, repeated := selectedAt[id]
		switch {
		case selected.Autodetermine && id != "":
			b.refusef(at, `a NetworkInterface with autodetermine="true" cannot also have a name or an address`)
		case selected.Autodetermine:
		case id == "":
			b.refusef(at, `a NetworkInterface needs a name, an address or autodetermine="true"`)
		case repeated:
			b.refusef(at, "interface %s is selected twice, first at %v", id, first)
		default:
			selectedAt[id] = at
		}
		if addr, err := netip.ParseAddr(selected.Address); err == nil && !selected.Optional {
			b.refuseOtherFamily(at, addr)
		}
	}
}

func (b *builder) addLegacyInterfaces() {
	at := b.origins["General/NetworkInterfaceAddress"]
	if len(b.legacyInterfaces) > 0 && len(b.Transport.Interfaces) > 0 {
		b.refusef(at, "General/NetworkInterfaceAddress cannot be combined with the NetworkInterface at %v; keep only that", b.interfaceOrigins[0])
		return
	}
	for _, item := range b.legacyInterfaces {
		if strings.ContainsAny(item[:1], "0123456789") || isIPv6(item) {
			b.addInterface(network.Interface{Address: strings.Trim(item, "[]")}, at)
		} else {
			b.addInterface(network.Interface{Name: item}, at)
		}
	}
}

func (b *builder) refuseOtherFamily(at Origin, addr netip.Addr) {
	if err := b.checkFamily(addr); err != nil {
		b.refusef(at, "%v is refused: %v", addr, err)
	}
}

func (b *builder) finishPorts(domainOrigin Origin) {
	t := &b.Transport
	t.NoUnicastSockets = b.Compatibility.ManySocketsMode == SocketsNone
	if t.NoUnicastSockets && t.ParticipantIndex != network.IndexDefault && t.ParticipantIndex != network.IndexNone && !b.hasTransportPlugin() {
		b.refusef(b.origins["Discovery/ParticipantIndex"], "with the Compatibility/ManySocketsMode none, Discovery/ParticipantIndex must be none or default")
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

func (b *builder) checkWatermarks() {
	type mark struct {
		name    string
		bytes   Setting[int]
		cyclone int
	}
	w := b.Internal.Watermarks
	marks := []mark{{"WhcLow", w.WhcLow, 1 << 10}, {"WhcHighInit", w.WhcHighInit, 30 << 10}, {"WhcHigh", w.WhcHigh, 500 << 10}}
	origin := func(m mark) Origin { return b.origins["Internal/Watermarks/"+m.name] }
	if b.written("Internal/Watermarks/WhcHighInit") && !w.WhcHighInit.IsSet {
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
