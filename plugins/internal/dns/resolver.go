package dns

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"
)

// lookUpTimeout lets the resolver, which waits 5 s for each, try three servers.
const lookUpTimeout = 15 * time.Second

// A resolver returns nothing, and no error, for a name that has no such records.
// An error means that it does not know.
type resolver struct {
	net     *net.Resolver
	network string // "ip4" or "ip6"
	server  netip.AddrPort
}

func newResolver(server netip.AddrPort, ipv6 bool) resolver {
	// Without StrictErrors, a failure under one search domain and no such name under
	// the next would add up to no such name.
	r := resolver{net: &net.Resolver{StrictErrors: true}, network: "ip4", server: server}
	if ipv6 {
		r.network = "ip6"
	}
	if server.IsValid() {
		r.net.PreferGo = true
		r.net.Dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, server.String())
		}
	}
	return r
}

// addresses returns those that a peer can have, in order.
func (r resolver) addresses(ctx context.Context, host string) ([]netip.Addr, error) {
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	found, err := r.net.LookupNetIP(ctx, r.network, host)
	if err != nil {
		return nil, r.doubt(err)
	}
	for i, address := range found {
		found[i] = address.Unmap()
	}
	found = slices.DeleteFunc(found, func(a netip.Addr) bool { return a.IsUnspecified() || a.IsMulticast() })
	slices.SortFunc(found, netip.Addr.Compare)
	return found, nil
}

// services returns the ports of each target. Priorities and weights mean nothing
// here, as every target is a peer.
func (r resolver) services(ctx context.Context, name string) (map[string][]uint16, error) {
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	_, records, err := r.net.LookupSRV(ctx, "", "", name)
	if len(records) == 0 { // with some, an error says that malformed ones were left out
		return nil, r.doubt(err)
	}
	ports := make(map[string][]uint16)
	for _, record := range records {
		if record.Target != "." && record.Port != 0 { // "." says that there is no service (RFC 2782)
			ports[record.Target] = append(ports[record.Target], record.Port)
		}
	}
	return ports, nil
}

// doubt returns nil for an error that is a definite answer.
func (r resolver) doubt(err error) error {
	if _, otherVersion := errors.AsType[*net.AddrError](err); otherVersion { // in the hosts file
		return nil
	}
	failure, ok := errors.AsType[*net.DNSError](err)
	switch {
	case ok && failure.IsNotFound:
		return nil
	case ok && r.server.IsValid():
		corrected := *failure
		corrected.Server = r.server.String() // it names the system's, which was not asked
		return &corrected
	default:
		return err
	}
}
