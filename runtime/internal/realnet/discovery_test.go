package realnet

import (
	"fmt"
	"os"
	"testing"

	"github.com/gyredds/gyre/internal/peers"
)

func TestMulticastDroppedAndOnlyOneSideListsTheOther(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(listing, listed *side) {
		listing.host.Drop("ip daddr 224.0.0.0/4")
		listed.host.Drop("ip daddr 224.0.0.0/4")
		listed.start(peers.Config{WellKnownPorts: true})
		listing.start(peers.Config{Peers: []string{listed.host.Addr().String()}})
		converse(listing, listed, "unicast")
	})
}

func TestDiscoveryOptions(t *testing.T) {
	t.Parallel()
	mapped := peers.Config{Domain: 3, WellKnownPorts: true, Ports: &peers.PortMapping{Base: 9000, DomainGain: 100, ParticipantGain: 4}}
	for name, c := range map[string]struct{ gyre, vendor peers.Config }{
		"Ports":            {mapped, mapped},
		"ExternalDomainId": {peers.Config{Domain: 1, XML: option("Discovery/ExternalDomainId", 7)}, peers.Config{Domain: 7}},
		"many_sockets":     {gyre: peers.Config{XML: option("Compatibility/ManySocketsMode", "many")}},
		"no_sockets":       {gyre: peers.Config{XML: option("Compatibility/ManySocketsMode", "none")}},
	} {
		parallel(t, name, func(t *testing.T) {
			eachVendor(t, func(t *testing.T, vendor *peers.Product) {
				a, b := pair(t, gyre, vendor)
				a.start(c.gyre)
				b.start(c.vendor)
				converse(a, b, "first")
				a.AddParticipant()
				converse(a, b, "second")
			})
		})
	}
}

func TestCyclonesSocketModes(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"many", "none"} {
		parallel(t, mode, func(t *testing.T) {
			a, b := pair(t, gyre, peers.Cyclone)
			a.start(peers.Config{})
			b.start(peers.Config{XML: option("Compatibility/ManySocketsMode", mode)})
			converse(a, b, "first")
			b.AddParticipant()
			converse(a, b, "second")
		})
	}
}

func TestTagSelectsAmongCyclones(t *testing.T) {
	t.Parallel()
	a, b := pair(t, gyre, peers.Cyclone)
	tagged := peers.Config{XML: option("Discovery/Tag", "lab")}
	a.start(tagged)
	b.product.Start(t, b.host, peers.Config{})
	b.product.Start(t, b.host, peers.Config{XML: option("Discovery/Tag", "field")})
	b.start(tagged)

	converse(a, b, "tagged")
	a.Do("peers", 1)
}

func TestTagShutsOutFastDDS(t *testing.T) {
	t.Parallel()
	a, b := pair(t, gyre, peers.FastDDS)
	start(peers.Config{XML: option("Discovery/Tag", "lab")}, a, b)
	a.awaitLogged(`WARN.*Fast DDS.*Discovery/Tag`)
	a.Do("peers", 0)
}

func TestSeveralParticipantsInAProcess(t *testing.T) {
	t.Parallel()
	for name, xml := range map[string]string{
		"full":     option("Internal/BuiltinEndpointSet", "full"),
		"writers":  option("Internal/BuiltinEndpointSet", "writers"),
		"minimal":  option("Internal/BuiltinEndpointSet", "minimal"),
		"squashed": option("Internal/SquashParticipants", true),
	} {
		parallel(t, name, func(t *testing.T) {
			eachVendor(t, func(t *testing.T, vendor *peers.Product) {
				a, b := pair(t, gyre, vendor)
				a.start(peers.Config{Lease: shortLease.Lease, XML: xml})
				b.start(longLease)
				converse(a, b, "first")
				if name == "minimal" && vendor == peers.FastDDS {
					a.AddParticipant()
					a.awaitLogged(`WARN.*Fast DDS.*BuiltinEndpointSet`)
					return
				}
				for i := range 2 {
					a.AddParticipant()
					converse(a, b, fmt.Sprint("other", i))
				}
				there, back := connect(a, b, "there", peers.QoS{}), connect(b, a, "back", peers.QoS{})

				// The others outlast the first participant, and a lease.
				a.Do("retire", 0)
				awaitOneLease(a, b)
				there.carry(few(0))
				back.carry(few(0))

				late := &side{t: t, product: vendor, host: b.host}
				late.start(longLease)
				converse(a, late, "late")

				a.Leave()
				there.reader.AwaitMatches(0)
				back.writer.AwaitMatches(0)
			})
		})
	}
}

// awaitOneLease returns once the observer has seen a short lease run out.
func awaitOneLease(beside, observer *side) {
	beside.t.Helper()
	victim := &side{t: beside.t, product: gyre, host: beside.host}
	victim.start(shortLease)
	s := connect(victim, observer, "lease", peers.QoS{})
	victim.Signal(os.Kill)
	s.reader.AwaitMatches(0)
}
