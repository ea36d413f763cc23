package udp

import (
	"errors"
	"net"
	"os"
	"runtime"
	"slices"
	"syscall"

	"golang.org/x/net/ipv6"

	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

var errNeedsGateway = errors.New("it is on no attached network, and General/DontRoute forbids gateways")

// systemAvoidsGateways reports whether SO_DONTROUTE has an effect. Linux ignores
// it for IPv6, and Windows altogether.
func systemAvoidsGateways(f nic.Family) bool { return f == nic.IPv4 && runtime.GOOS != "windows" }

// avoidGateways applies General/DontRoute to a socket for unicast.
func avoidGateways(conn *net.UDPConn) error {
	if isIPv6(conn) {
		// An address may look attached, and yet have a narrower route through a gateway.
		return ipv6.NewConn(conn).SetHopLimit(1)
	}
	return withSocket(conn, func(fd socket) error {
		return os.NewSyscallError("setsockopt SO_DONTROUTE", syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_DONTROUTE, 1))
	})
}

// sendWithoutGateway sends as General/DontRoute demands.
func (r *routes) sendWithoutGateway(out outlet, to target, batch []transports.Datagram) error {
	attached := func(i nic.Interface) bool { return i.Prefix.Contains(to.host) }
	if !systemAvoidsGateways(r.family.Family) && to.zone == nil && !slices.ContainsFunc(r.present, attached) {
		return sendError(batch[0].Peer, errNeedsGateway)
	}
	err := out.send(to, batch)
	if errors.Is(err, syscall.ENETUNREACH) {
		return sendError(batch[0].Peer, errNeedsGateway)
	}
	return err
}
