package xmlconfig

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps/network"
)

// findMistakes looks for settings that are legal, and probably not what was meant.
func (b *builder) findMistakes(domainOrigin Origin) {
	switch {
	case b.hasTransportPlugin(): // what it makes of the options is its own affair
	case b.Transport.Protocol.IsTCP():
		b.doubtTCP()
	case b.onUDP():
		b.doubtPorts(domainOrigin)
		b.doubtMulticast()
	}
	b.doubtPeers()
	b.doubtLease()
	b.doubtSizes()
	b.doubtIdleOptions()
}

// doubtIf is about the option at path, and silent unless that is written.
func (b *builder) doubtIf(suspect bool, path, format string, args ...any) {
	if suspect && b.written(path) {
		b.doubtf(b.origins[path], path+" "+format, args...)
	}
}

func (b *builder) doubtTCP() {
	t := &b.Transport
	for _, path := range []string{"General/Transport", "TCP/Enable"} {
		b.doubtIf(!t.TCP.Listen && !t.HasPeers, path, "chooses TCP with neither a TCP/Port nor a Peer, so no connection is ever made")
	}
	for _, peer := range b.Discovery.Peers {
		if peer.Port == 0 && t.TCP.Port == 0 {
			b.doubtf(peer.Origin, "peer %s has no port; give the TCP/Port that it listens on", peer.Host)
		}
	}
	b.doubtIf(t.SSL.Enable && t.SSL.SkipVerification, "SSL/CertificateVerification", "is off, so anyone can pose as a peer")
	b.doubtIf(t.SSL.Enable && t.SSL.SelfSignedCertificates, "SSL/SelfSignedCertificates", "lets in anyone who makes a certificate")
	b.doubtIf(!t.SSL.Enable && !b.written("SSL/Enable"), "SSL/KeystoreFile", "is not used without SSL/Enable, so connections are in plain text")
}

func (b *builder) doubtPorts(domainOrigin Origin) {
	const firstEphemeral, lastEphemeral = 32768, 60999 // on Linux
	t := &b.Transport
	own, err := t.Ports.Multicast(t.Domain)
	if err == nil && own.Meta >= firstEphemeral && own.Meta <= lastEphemeral {
		at, moved := b.origins["Discovery/Ports/Base"]
		if !moved {
			at = domainOrigin
		}
		b.doubtf(at, "domain %d has port %d, which Linux may already have given to any program", t.Domain, own.Meta)
	}
	reach := uint64(t.Ports.ParticipantGain)*uint64(t.MaxAutoParticipantIndex) + uint64(max(t.Ports.UnicastMetaOffset, t.Ports.UnicastDataOffset))
	b.doubtIf(t.Ports.DomainGain > 0 && reach >= uint64(t.Ports.DomainGain), "Discovery/MaxAutoParticipantIndex",
		"reaches into the ports of the next domain, which start %d higher", t.Ports.DomainGain)
	b.doubtIf(int64(t.ParticipantIndex) > int64(t.MaxAutoParticipantIndex), "Discovery/ParticipantIndex",
		"is above MaxAutoParticipantIndex, %d, so peers that list this host do not find it", t.MaxAutoParticipantIndex)
}

func (b *builder) doubtMulticast() {
	t := &b.Transport
	overridden := slices.ContainsFunc(t.Interfaces, func(i network.Interface) bool {
		return i.AllowMulticast != network.MulticastDefault && allowsSPDP(i.AllowMulticast)
	})
	unicastOnly := !allowsSPDP(t.AllowMulticast) && !overridden
	b.doubtIf(unicastOnly && !t.HasPeers && !b.onLoopback(), "General/AllowMulticast",
		"rules out discovery by multicast and no Peer is listed, so other hosts are found only if they list this one")
	b.doubtIf(unicastOnly && t.ParticipantIndex == network.IndexNone, "Discovery/ParticipantIndex",
		"is none and discovery has no multicast, so no peer can find this process first; use auto")
	b.doubtIf(!unicastOnly && !t.EnableMulticastLoopback && !t.HasPeers && !b.Discovery.AddLocalhost.Value, "General/EnableMulticastLoopback",
		"is off, so processes on this host do not find each other")
	b.doubtIf(!unicastOnly && t.MulticastTimeToLive == 0 && !b.onLoopback(), "General/MulticastTimeToLive",
		"is 0, so multicast does not leave this host")
}

// onLoopback reports whether the interfaces that are selected are plainly loopback alone.
func (b *builder) onLoopback() bool {
	return len(b.Transport.Interfaces) > 0 && !slices.ContainsFunc(b.Transport.Interfaces, func(i network.Interface) bool {
		return !slices.Contains([]string{"lo", "lo0", "lo|lo0", "lo0|lo"}, i.Name) && !isLocalhost(i.Address)
	})
}

func isLocalhost(host string) bool {
	addr, _ := netip.ParseAddr(host)
	return addr.IsLoopback() || strings.EqualFold(host, "localhost")
}

func (b *builder) doubtPeers() {
	for _, written := range b.peers {
		if strings.TrimSpace(written.list) == "" && written.origin != (Origin{}) {
			b.doubtf(written.origin, "this Peer has an empty address; is a variable unset?")
		}
	}
	listedAt, confined := map[Peer]Origin{}, b.onLoopback()
	for _, peer := range b.Discovery.Peers {
		key := Peer{Host: peer.Host, Port: peer.Port}
		addr, err := netip.ParseAddr(peer.Host)
		if first, repeated := listedAt[key]; repeated {
			b.doubtf(peer.Origin, "peer %s is listed twice, first at %v", peer.Host, first)
		} else if confined && err == nil && !addr.IsLoopback() && !addr.IsMulticast() {
			b.doubtf(peer.Origin, "peer %s is out of reach if it is another host, as only loopback is selected", peer.Host)
		}
		listedAt[key] = peer.Origin
	}
}

func (b *builder) doubtLease() {
	const usual, fragile, busy = 10 * time.Second, 100 * time.Millisecond, 10 * time.Millisecond
	lease, interval := b.Discovery.LeaseDuration.Or(usual), b.Discovery.SPDPInterval
	b.doubtIf(lease < fragile, "Discovery/LeaseDuration", "is %v, so any pause of this process ends its matches", lease)
	b.doubtIf(interval.Value >= lease, "Discovery/SPDPInterval", "is not shorter than the lease of %v, so Gyre announces more often", lease)
	b.doubtIf(interval.IsSet && interval.Value < busy, "Discovery/SPDPInterval", "is %v, and Gyre announces at most every %v", interval.Value, busy)
}

func (b *builder) doubtSizes() {
	const largestUDP = 65507
	g := &b.General
	b.doubtIf(g.MaxMessageSize.Value > largestUDP && b.onUDP(), "General/MaxMessageSize",
		"is more than the %d bytes of a UDP datagram; Gyre sends smaller ones, but Cyclone DDS fails to send", largestUDP)
	b.doubtIf(g.MaxMessageSize.IsSet && g.FragmentSize.Value > g.MaxMessageSize.Value, "General/FragmentSize",
		"is more than MaxMessageSize, so Gyre cuts smaller fragments")
	for path, size := range map[string]network.BufferSize{
		"Internal/SocketReceiveBufferSize[@max]": b.Transport.ReceiveBuffer, "Internal/SocketSendBufferSize[@max]": b.Transport.SendBuffer,
	} {
		b.doubtIf(size.Max > 0 && size.Max < size.Min, path, "is less than min, which is asked for instead")
	}
	b.doubtIf(b.Internal.XmitLossiness > 0, "Internal/Test/XmitLossiness", "drops %d of 1000 datagrams on purpose", b.Internal.XmitLossiness)
}

// doubtIdleOptions finds options that have no effect without another.
func (b *builder) doubtIdleOptions() {
	t := &b.Transport
	b.doubtIf(t.TCP.Listen && !t.Protocol.IsTCP(), "TCP/Port", "has no effect unless General/Transport is tcp or tcp6")
	b.doubtIf(t.ExternalNetworkBits > 0 && t.ExternalNetworkAddress == "", "General/ExternalNetworkMask", "has no effect without ExternalNetworkAddress")
	b.doubtIf(b.General.RedundantNetworking && len(t.Interfaces) < 2, "General/RedundantNetworking", "has no effect unless several interfaces are selected")
	b.doubtIf(b.Internal.RediscoveryBlacklistDuration > 0 && !b.Internal.RediscoveryBlacklistEnforced, "Internal/RediscoveryBlacklistDuration",
		`has no effect without enforce="true"`)
	for _, path := range []string{"Telemetry/SampleRatio", "Telemetry/TroubleRate"} {
		b.doubtIf(b.Telemetry.Endpoint == "" && b.Telemetry.File == "", path,
			"has no effect without a Telemetry/Endpoint or File, unless OTEL_* variables or the application give spans a place to go")
	}
}
