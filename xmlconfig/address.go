package xmlconfig

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gyredds/gyre/rtps/network"
)

const noIPv6 = "there is no IPv6 transport"

// addPeers skips what it cannot use, as Cyclone 0.10 does: one bad address should
// not cut a machine off from the other peers.
func (b *builder) addPeers(list string) {
	for _, address := range splitList(list) {
		host, port, err := parsePeer(address)
		switch {
		case err != nil:
			b.warnf(b.at, "peer %.60q is skipped: %v", address, err)
		case len(b.Discovery.Peers) == maxValues:
			b.errorf(b.at, "there are more than %d peers", maxValues)
			return
		default:
			b.Discovery.Peers = append(b.Discovery.Peers, Peer{host, port, b.at})
		}
	}
}

func parsePeer(address string) (host string, port uint16, err error) {
	host = trimUDP(address)
	if before, _, found := strings.Cut(host, "/"); found {
		if _, err := netip.ParseAddr(before); err == nil {
			return "", 0, errors.New("it must be one host, not a network")
		}
		return "", 0, errors.New("the only transport prefix that Gyre knows is udp/")
	}
	if name, digits, err := net.SplitHostPort(host); err == nil {
		n, err := strconv.ParseUint(digits, 10, 16)
		if err != nil || n == 0 {
			return "", 0, errors.New("its port must be from 1 to 65535")
		}
		host, port = name, uint16(n)
	}
	if isIPv6(host) {
		return "", 0, errors.New(noIPv6)
	}
	notInHostName := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(".-_", r)
	}
	if host == "" || strings.ContainsFunc(host, notInHostName) {
		return "", 0, errors.New("it is neither an IP address nor a host name")
	}
	return host, port, nil
}

func trimUDP(address string) string {
	if hasPrefixFold(address, "udp/") {
		return address[len("udp/"):]
	}
	return address
}

func isIPv6(host string) bool {
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil && addr.Is6()
}

func multicastAddress() syntax[netip.Addr] {
	return syntax[netip.Addr]{name: "a multicast address", parse: func(text string) (netip.Addr, spelling, error) {
		addr, err := netip.ParseAddr(strings.TrimPrefix(trimUDP(text), "udp6/"))
		if err != nil || !addr.IsMulticast() {
			return addr, spelling{}, mismatchError{}
		}
		return addr, spelt(text), nil
	}}
}

// ipv4 returns addr, having refused it if it is of the other family.
func (b *builder) ipv4(addr netip.Addr) netip.Addr {
	if addr.Is6() {
		b.refusef(b.at, "%v is refused: %s", addr, noIPv6)
	}
	return addr
}

func multicastUse() syntax[network.MulticastUse] {
	list := listOf("false", "spdp", "asm", "ssm", "true")
	parse := func(text string) (network.MulticastUse, spelling, error) {
		words, s, err := list.parse(text)
		if err != nil || len(words) == 0 {
			return 0, s, mismatchError{}
		}
		spdp, data := slices.Contains(words, "spdp"), slices.Contains(words, "asm")
		if slices.Contains(words, "true") || spdp && data {
			return network.MulticastAlways, s, nil
		}
		if data {
			return network.MulticastDataOnly, s, nil
		}
		if slices.Contains(words, "ssm") {
			s.caveat = "Gyre has no source-specific multicast, and sends that data by unicast"
		}
		if spdp {
			return network.MulticastSPDPOnly, s, nil
		}
		return network.MulticastNever, s, nil
	}
	return syntax[network.MulticastUse]{name: list.name, parse: parse}.or("default")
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
