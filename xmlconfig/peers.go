package xmlconfig

import (
	"cmp"
	"errors"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A writtenPeer is a Peer element. What its addresses mean depends on the
// transport, which a later source may choose.
type writtenPeer struct {
	list       string
	origin     Origin
	pruneDelay Setting[time.Duration]
}

// finishPeers skips what it cannot use, as Cyclone 0.10 does: one bad address
// should not cut a machine off from the other peers.
func (b *builder) finishPeers() {
	for _, written := range b.peers {
		for _, address := range splitList(written.list) {
			host, port, err := b.parsePeer(address)
			switch {
			case err != nil:
				b.warnf(written.origin, "peer %.60q is skipped: %v", address, err)
			case len(b.Discovery.Peers) == maxValues:
				b.errorf(written.origin, "there are more than %d peers", maxValues)
				return
			default:
				b.Discovery.Peers = append(b.Discovery.Peers, Peer{host, port, written.origin, cmp.Or(written.pruneDelay, b.pruneDelay)})
			}
		}
	}
	b.Transport.HasPeers = len(b.Discovery.Peers) > 0 ||
		slices.ContainsFunc(b.Plugins.Discovery, func(p Plugin) bool { return p.Name != "spdp" })
}

func (b *builder) parsePeer(address string) (host string, port uint16, err error) {
	transport, host := cutTransport(address)
	if transport != "" && (transport == "tcp") != b.Transport.Protocol.IsTCP() {
		return "", 0, errors.New("its transport prefix is not that of General/Transport")
	}
	if name, digits, err := net.SplitHostPort(host); err == nil {
		n, err := strconv.ParseUint(digits, 10, 16)
		if err != nil || n == 0 {
			return "", 0, errors.New("its port must be from 1 to 65535")
		}
		host, port = name, uint16(n)
	}
	if isIPv6(host) {
		host = strings.Trim(host, "[]")
	}
	return host, port, b.checkHost(host)
}
