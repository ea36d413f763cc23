package tcp

import (
	"errors"
	"net/netip"
	"reflect"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// receiveBuffer is what peers are told they may have under way. TCP drops
// nothing whatever the socket holds, so the bound is a sender's queue.
const receiveBuffer = 4 << 20

var errPinned = errors.New("the transport is confined to loopback")

// routes says how addresses are reached. It never changes once published.
type routes struct {
	kind    rtps.LocatorKind
	pinned  bool
	present []nic.Interface
	chosen  []nic.Choice
	nat     nic.NAT
}

// target returns what to dial for a remote address.
func (r *routes) target(remote netip.AddrPort) (netip.AddrPort, error) {
	host := r.nat.Inside(remote.Addr())
	if host.IsUnspecified() || host.IsMulticast() || host.Is4In6() {
		return netip.AddrPort{}, errNotTCP
	}
	if r.pinned && !host.IsLoopback() && !slices.ContainsFunc(r.present, func(i nic.Interface) bool { return i.Is(host) }) {
		return netip.AddrPort{}, errPinned
	}
	// A locator has no zone, so a link-local peer is sought on the best interface.
	if i := slices.IndexFunc(r.chosen, func(c nic.Choice) bool { return !c.Loopback }); i >= 0 {
		host = r.chosen[i].Zoned(host)
	}
	return netip.AddrPortFrom(host, remote.Port()), nil
}

// adopt moves the transport to the chosen interfaces. The sockets stay, as they
// are bound to none.
func (t *Transport) adopt(present []nic.Interface, chosen []nic.Choice) {
	kind := rtps.LocatorTCPv4
	if t.settings.Protocol.IsIPv6() {
		kind = rtps.LocatorTCPv6
	}
	link := transports.Link{Kind: kind, MaxDatagram: maxMessage, ReceiveBuffer: receiveBuffer}
	for _, c := range chosen {
		link.Networks = append(link.Networks, c.Prefix.Masked())
		link.Interfaces = append(link.Interfaces, c.ForLink())
		if t.listener != nil {
			locator := rtps.TCPLocator(netip.AddrPortFrom(c.Advertised, addressOf(t.listener.Addr()).Port()))
			link.Meta.Unicast = append(link.Meta.Unicast, locator)
			link.Data.Unicast = append(link.Data.Unicast, locator)
		}
	}
	t.link = link
	t.routes.Store(&routes{kind: kind, pinned: t.home.Pinned(), present: present, chosen: chosen, nat: t.selector.NAT(chosen)})
}

// refresh follows a change of the network.
func (t *Transport) refresh() error {
	present, err := t.selector.List()
	if err != nil {
		return err
	}
	chosen := t.selector.ChooseAgain(present, t.home)

	t.mu.Lock()
	before := t.link
	if t.routes.Load() != nil {
		t.adopt(present, chosen)
	}
	after := t.link
	t.mu.Unlock()

	t.table.dropLost(present)
	if !reflect.DeepEqual(before, after) {
		t.log.Info("the network has changed", "interfaces", nic.Describe(chosen))
		t.receiver.LinkChanged(after)
	}
	return nil
}
