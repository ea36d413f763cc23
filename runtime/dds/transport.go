package dds

import (
	"context"
	"math"
	"net"
	"net/netip"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/tcp"
	"github.com/gyredds/gyre/transports/udp"
)

func builtInTransport(protocol network.Protocol) transports.Transport {
	switch {
	case protocol == network.NoNetwork:
		return offline{}
	case protocol.IsTCP():
		return tcp.New()
	default:
		return udp.New()
	}
}

func systemResolver(protocol network.Protocol) engine.Resolver {
	family := "ip4"
	if protocol.IsIPv6() {
		family = "ip6"
	}
	return func(ctx context.Context, host string) ([]netip.Addr, error) {
		return net.DefaultResolver.LookupNetIP(ctx, family, host)
	}
}

// offline is the General/Transport "none": it has no address, and reaches none.
type offline struct{}

func (offline) Open(context.Context, network.Settings, transports.Receiver) (transports.Link, error) {
	return transports.Link{MaxDatagram: math.MaxUint16}, nil
}

func (offline) Send([]transports.Datagram) error { return nil }

func (offline) Close() error { return nil }
