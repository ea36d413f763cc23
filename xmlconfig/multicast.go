package xmlconfig

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

type allowedMulticast struct {
	use network.MulticastUse
	ssm bool
}

func allowing(spdp, asm bool) network.MulticastUse {
	switch {
	case spdp && asm:
		return network.MulticastAlways
	case spdp:
		return network.MulticastSPDPOnly
	case asm:
		return network.MulticastDataOnly
	}
	return network.MulticastNever
}

func allowsSPDP(use network.MulticastUse) bool {
	return use != network.MulticastNever && use != network.MulticastDataOnly
}

func allowsData(use network.MulticastUse) bool {
	return use != network.MulticastNever && use != network.MulticastSPDPOnly
}

// multicastUse spells a list as Cyclone reports it: in one order, and as short as can be.
func multicastUse() syntax[allowedMulticast] {
	list := listOf("false", "spdp", "asm", "ssm", "true")
	parse := func(text string) (allowedMulticast, spelling, error) {
		words, s, err := list.parse(text)
		if err != nil || len(words) == 0 {
			return allowedMulticast{}, s, mismatchError{}
		}
		allows := func(word string) bool { return slices.Contains(words, word) || slices.Contains(words, "true") }
		allowed := slices.DeleteFunc([]string{"spdp", "asm", "ssm"}, func(word string) bool { return !allows(word) })
		s.normal = cmp.Or(strings.Replace(strings.Join(allowed, ","), "spdp,asm,ssm", "true", 1), "false")
		s.display = s.normal
		return allowedMulticast{allowing(allows("spdp"), allows("asm")), allows("ssm")}, s, nil
	}
	return syntax[allowedMulticast]{name: list.name, words: list.words, pattern: list.pattern, parse: parse}.or("default")
}

func multicastRecv() syntax[network.MulticastRecv] {
	keyword := enum([]choice[network.RecvInterfaces]{
		{"preferred", network.RecvPreferred}, {"all", network.RecvAll}, {"any", network.RecvAny}, {"none", network.RecvNone},
	})
	return syntax[network.MulticastRecv]{
		name: keyword.name + ", or addresses separated by commas", words: keyword.words, pattern: ".*",
		parse: func(text string) (network.MulticastRecv, spelling, error) {
			if on, s, err := keyword.parse(text); err == nil {
				return network.MulticastRecv{On: on}, s, nil
			}
			return network.MulticastRecv{On: network.RecvListed, Addresses: splitList(text)}, spelt(text), nil
		},
	}
}

// group reads a multicast address, or the unspecified one, which means none.
// Cyclone looks at it only as it starts, so a faulty one is a refusal.
func (b *builder) group(text string) netip.Addr {
	_, bare := cutTransport(strings.TrimSpace(text))
	if address, err := netip.ParseAddrPort(bare); err == nil {
		b.warnf(b.at, "the port of %s is not used, as Discovery/Ports decides that", text)
		bare = address.Addr().String()
	}
	group, _ := netip.ParseAddr(strings.Trim(bare, "[]"))
	if !group.IsMulticast() && !group.IsUnspecified() {
		b.refusef(b.at, "%.60q is not a multicast address, such as 239.255.0.1", text)
		return netip.Addr{}
	}
	return group
}

func (b *builder) finishGroups() {
	t := &b.Transport
	standard := netip.AddrFrom4([4]byte{239, 255, 0, 1})
	if t.Protocol.IsIPv6() && t.SPDPMulticastAddress == standard {
		t.SPDPMulticastAddress = netip.MustParseAddr("ff02::ffff:239.255.0.1")
	}
	for path, group := range map[string]netip.Addr{
		"Discovery/SPDPMulticastAddress": t.SPDPMulticastAddress, "Discovery/DefaultMulticastAddress": t.DefaultMulticastAddress,
	} {
		if b.onUDP() && group.IsMulticast() {
			b.refuseOtherFamily(b.origins[path], group)
		}
	}
	if network.IsSourceSpecific(t.SPDPMulticastAddress) {
		b.refusef(b.origins["Discovery/SPDPMulticastAddress"], "Discovery/SPDPMulticastAddress cannot be source-specific, as the sources are yet to be found")
	}
	t.DefaultMulticastAddress = cmp.Or(t.DefaultMulticastAddress, t.SPDPMulticastAddress)
	b.dropUnspecifiedGroups()
}

// dropUnspecifiedGroups rules out the multicast that has no group to go to.
func (b *builder) dropUnspecifiedGroups() {
	t := &b.Transport
	spdp, data := !t.SPDPMulticastAddress.IsUnspecified(), !t.DefaultMulticastAddress.IsUnspecified()
	if spdp && data {
		return
	}
	restrict := func(use *network.MulticastUse) { *use = allowing(spdp && allowsSPDP(*use), data && allowsData(*use)) }
	restrict(&t.AllowMulticast)
	for i := range t.Interfaces {
		if use := &t.Interfaces[i].AllowMulticast; *use != network.MulticastDefault {
			restrict(use)
		}
	}
	if !spdp {
		t.SPDPMulticastAddress = netip.Addr{}
	}
	if !data {
		t.DefaultMulticastAddress = netip.Addr{}
	}
}
