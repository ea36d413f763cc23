package xmlconfig

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/gyredds/gyre/rtps/network"
)

func isIPv6(host string) bool {
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil && addr.Is6()
}

// cutTransport removes a prefix such as "udp/" or "tcp6/", and returns its
// first three letters.
func cutTransport(address string) (transport, rest string) {
	prefix, rest, _ := strings.Cut(address, "/")
	if prefix = strings.TrimSuffix(strings.ToLower(prefix), "6"); prefix == "udp" || prefix == "tcp" {
		return prefix, rest
	}
	return "", address
}

// checkHost says why a name or an IP address is of no use to the transport.
func (b *builder) checkHost(host string) error {
	notInHostName := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(".-_", r)
	}
	if addr, err := netip.ParseAddr(host); err == nil {
		return b.checkFamily(addr)
	}
	if _, err := netip.ParsePrefix(host); err == nil {
		return errors.New("it must be one host, not a network")
	}
	if host == "" || strings.ContainsFunc(host, notInHostName) {
		return errors.New("it is neither an IP address nor a host name")
	}
	return nil
}

func (b *builder) checkFamily(addr netip.Addr) error {
	switch onIPv6 := b.Transport.Protocol.IsIPv6(); {
	case addr.Unmap().Is6() == onIPv6:
		return nil
	case onIPv6:
		return errors.New("it is IPv4, and General/Transport is IPv6")
	}
	return errors.New("it is IPv6, which needs the General/Transport udp6 or tcp6")
}

func multicastAddress() syntax[netip.Addr] {
	return syntax[netip.Addr]{name: "a multicast address", parse: func(text string) (netip.Addr, spelling, error) {
		_, bare := cutTransport(text)
		addr, err := netip.ParseAddr(strings.Trim(bare, "[]"))
		if err != nil || !addr.IsMulticast() {
			return addr, spelling{}, mismatchError{}
		}
		return addr, spelt(text), nil
	}}
}

type allowedMulticast struct {
	use network.MulticastUse
	ssm bool
}

func multicastUse() syntax[allowedMulticast] {
	list := listOf("false", "spdp", "asm", "ssm", "true")
	parse := func(text string) (allowedMulticast, spelling, error) {
		words, s, err := list.parse(text)
		if err != nil || len(words) == 0 {
			return allowedMulticast{}, s, mismatchError{}
		}
		allows := func(word string) bool { return slices.Contains(words, word) || slices.Contains(words, "true") }
		m := allowedMulticast{network.MulticastNever, allows("ssm")}
		switch {
		case allows("spdp") && allows("asm"):
			m.use = network.MulticastAlways
		case allows("spdp"):
			m.use = network.MulticastSPDPOnly
		case allows("asm"):
			m.use = network.MulticastDataOnly
		}
		return m, s, nil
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

func (b *builder) setExternalMask(text string) {
	mask, err := netip.ParseAddr(strings.TrimSpace(text))
	ones, bits := net.IPMask(mask.AsSlice()).Size()
	if err != nil || bits != 32 {
		b.refusef(b.at, "General/ExternalNetworkMask %.60q is not an IPv4 mask such as 255.255.255.0", text)
	}
	b.Transport.ExternalNetworkBits = ones
}

func httpURL() syntax[string] {
	const name = "an http:// or https:// URL"
	return syntax[string]{name: name, parse: func(text string) (string, spelling, error) {
		u, err := url.Parse(text)
		if text != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
			// The text is not quoted, as it may hold a password.
			return "", spelling{}, fmt.Errorf("expected %s, such as http://localhost:4318", name)
		}
		return text, spelt(text), nil
	}}
}
