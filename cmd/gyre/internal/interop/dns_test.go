package interop

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/dnstest"
)

// dnsLink returns a link without multicast, whose name server lists both hosts, and
// a Gyre that asks it with the given Param.
func dnsLink(t *testing.T, param, name string) (*Link, Program) {
	t.Helper()
	link := linkOf(t, 1)
	var server *dnstest.Server
	link.b.Do(func() (err error) {
		server, err = dnstest.Start(link.b.Addr())
		return err
	})
	t.Cleanup(server.Close)
	server.Set("fleet.test.", dnstest.Entry{Addresses: []netip.Addr{link.a.Addr(), link.b.Addr()}})
	server.Set("_rtps._udp.fleet.test.", dnstest.Entry{Services: []dnstest.Service{{Target: "fleet.test.", Port: 7410}}})
	for _, host := range link.both() {
		host.Drop("ip daddr 224.0.0.0/4")
	}
	return link, Gyre(t, fmt.Sprintf(`GYRE_URI=<Plugins><Discovery Name="dns">
		<Param Name="%s">%s</Param><Param Name="Server">%s</Param></Discovery></Plugins>`, param, name, server.Address()))
}

func TestGyresFindEachOtherThroughDNS(t *testing.T) {
	t.Parallel()
	for param, name := range map[string]string{"Host": "fleet.test.", "SRV": "_rtps._udp.fleet.test."} {
		t.Run(param, func(t *testing.T) {
			t.Parallel()
			link, gyre := dnsLink(t, param, name)
			requireFlow(t, link, gyre, gyre, size.K)
		})
	}
}

func TestGyreFindsCycloneThroughDNS(t *testing.T) {
	t.Parallel()
	link, gyre := dnsLink(t, "Host", "fleet.test.")
	cyclone := Cyclone(t, save(t, filepath.Join(t.TempDir(), "cyclone.xml"), "<Discovery><ParticipantIndex>auto</ParticipantIndex></Discovery>"))
	requireFlow(t, link, gyre, cyclone, size.K)
	requireFlow(t, link, cyclone, gyre, size.K)
}
