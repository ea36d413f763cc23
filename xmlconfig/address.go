package xmlconfig

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"unicode"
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
