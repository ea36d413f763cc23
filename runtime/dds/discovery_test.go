package dds_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

const unicastOnly = "<General><AllowMulticast>false</></>"

func peer(address string) string {
	return fmt.Sprintf(`<Discovery><Peers><Peer Address=%q/></></>`, address)
}

// talk fails unless a new writer on a reaches a new reader on b.
func talk(t *testing.T, a, b *node) {
	t.Helper()
	writer, reader := a.writer(lossless()...), b.reader(lossless()...)
	check(t, writer.WaitForReaders(within(t, 10*time.Second), 1))
	write(t, writer, 0, 3, 0)
	expect(t, reader, 0, 3)
	check(t, writer.Close())
	check(t, reader.Close())
}

// isEndpointAnnouncement reports whether a packet holds an SEDP sample.
func isEndpointAnnouncement(p simnet.Packet) bool { return len(submessages[wire.Data](p, isSEDP)) > 0 }

func isSEDP(id rtps.EntityID) bool {
	return id == wire.PublicationsWriter || id == wire.SubscriptionsWriter
}

func TestWithdrawalsFreeResourcesAtOnce(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		other := p.b.reader(lossless()...)
		awaitReaders(t, p.writer, 2)
		tap := w.tap()

		check(t, other.Close())
		pass(ms)
		equal(t, "readers after one closed", p.writer.Readers(), []rtps.GUID{p.reader.GUID()})
		if status := sightings[wire.Data](tap, isSEDP)[0].Message.Inline.Status; status != wire.Disposed|wire.Unregistered {
			t.Errorf("the withdrawal has status %b, want disposed and unregistered", status)
		}

		w.Filter(func(p simnet.Packet) bool { return !isEndpointAnnouncement(p) }) // leave it to the goodbye
		check(t, p.b.participant.Close())
		pass(ms)
		count(t, "readers after the goodbye", p.writer.Readers(), 0)
		equal(t, "peers lost", lostPeers(p.a), []event.PeerLost{{Peer: p.b.participant.GUID().Prefix, Cause: event.Left}})
	})
}

func TestGoodbyeOutweighsAnAnnouncementThatItOvertook(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		tap := w.tap()
		p := w.pair()
		old := announcements(tap, p.b)[0]

		check(t, p.b.Close())
		pass(time.Second)
		p.b.host.Send(old.Address, old.Data)
		pass(time.Second)

		count(t, "peers", p.a.peers(), 0)
	})
}

func TestEndpointsDieWithTheirParticipantsLease(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair("<Discovery><LeaseDuration>4s</></>")
		write(t, p.writer, 0, 1, 0)
		pass(ms)

		w.SetUsual(simnet.Conditions{Cut: true})

		pass(3990 * ms)
		count(t, "readers within the lease", p.writer.Readers(), 1)
		pass(20 * ms)
		count(t, "readers after the lease", p.writer.Readers(), 0)
		count(t, "writers after the lease", p.reader.Writers(), 0)
		equal(t, "peers lost", lostPeers(p.a), []event.PeerLost{{Peer: p.b.participant.GUID().Prefix, Cause: event.Expired}})
	})
}

func TestAnyMessageRenewsALease(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		w.Filter(func(p simnet.Packet) bool {
			return len(submessages[wire.Data](p, wire.IsWriter))+len(submessages[wire.AckNack](p, wire.IsWriter)) > 0
		})

		for n := range 20 {
			write(t, p.writer, n, n+1, 0)
			pass(5 * time.Second)
		}

		count(t, "peers lost", append(eventsOf[event.PeerLost](p.a), eventsOf[event.PeerLost](p.b)...), 0)
	})
}

func TestSilentPeerIsProbedBeforeItsLeaseEnds(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair("<Discovery><SPDPInterval>1hr</></>")

		pass(time.Minute)

		count(t, "peers lost", lostPeers(p.a), 0)
	})
}

func TestAnnouncementSchedule(t *testing.T) {
	for config, want := range map[string][]time.Duration{
		"":                      milliseconds(0, 100, 300, 700, 1500, 4500, 7500),
		"<LeaseDuration>20s</>": milliseconds(0, 100, 300, 700, 1500, 7500),
		"<SPDPInterval>2s</>":   milliseconds(0, 100, 300, 700, 1500, 3500, 5500, 7500),
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			tap := w.tap()
			n := w.node("<Discovery>" + config + "</>")

			pass(8 * time.Second)

			equal(t, "announcements with "+config, times(announcements(tap, n)), want)
		})
	}
}

func TestRefusalNamesTheFieldAndBothValues(t *testing.T) {
	type unkeyed struct {
		_ struct{} `dds:"message"`
		N uint32
	}
	type other struct{ N uint32 }
	for field, c := range map[string]struct {
		reader             func(*node) error
		offered, requested string
	}{
		"Durability": {func(n *node) error { _, err := n.topic().NewReader(qos.TransientLocal()); return err }, "volatile", "transient-local"},
		"Partition":  {func(n *node) error { _, err := n.topic().NewReader(qos.Partition("lab")); return err }, `[""]`, `["lab"]`},
		"TypeName":   {newReaderOf[other], "message", "other"},
		"Keyed":      {newReaderOf[unkeyed], "true", "false"},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			a, b := w.node(), w.node()
			writer := a.writer()
			check(t, c.reader(b))
			pass(time.Second)

			count(t, "readers", writer.Readers(), 0)
			for _, n := range []*node{a, b} {
				got := eventsOf[event.Refused](n)
				if len(got) != 1 || got[0].Field != field || got[0].Offered != c.offered || got[0].Requested != c.requested {
					t.Errorf("refusals %+v, want one for %s", got, field)
				}
			}
		})
	}
}

func newReaderOf[T any](n *node) error {
	_, err := must(dds.NewTopic[T](n.participant, "messages"))(n.t).NewReader()
	return err
}

func TestWhoMeetsWhom(t *testing.T) {
	const (
		shifted = "<Discovery><Ports><Base>9000</></></>"
		domain1 = `<Domain Id="1"></>`
	)
	for name, c := range map[string]struct {
		a, b string
		meet bool
	}{
		"the same mapping":          {shifted, shifted, true},
		"another mapping":           {shifted, "", false},
		"the same tag":              {"<Discovery><Tag>x</></>", "<Discovery><Tag>x</></>", true},
		"another tag":               {"<Discovery><Tag>x</></>", "", false},
		"another domain":            {domain1, "", false},
		"another on the same ports": {domain1 + ",<Discovery><Ports><DomainGain>0</></></>", "", false},
		"the same external domain":  {domain1 + ",<Discovery><ExternalDomainId>0</></>", "", true},
		"no multicast and no peers": {unicastOnly, unicastOnly, false},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				a, b := w.node(c.a), w.node(c.b)
				pass(10 * time.Second)

				if met := len(a.peers())+len(b.peers()) > 0; met != c.meet {
					t.Fatalf("they met: %t", met)
				}
				if c.meet {
					talk(t, a, b)
				}
			})
		})
	}
}

// announced returns what a node has last announced of each of its participants.
func announced(t *testing.T, tap *tap, n *node) map[rtps.Prefix]wire.Participant {
	t.Helper()
	all := map[rtps.Prefix]wire.Participant{}
	for _, s := range announcements(tap, n) {
		if s.Message.Inline.Status == 0 {
			p := must(wire.ParseParticipant(s.Message.Payload, rtps.VendorUnknown))(t)
			all[p.Prefix] = p
		}
	}
	return all
}

func TestPortsFollowTheMappingWithOneIndexAProcess(t *testing.T) {
	const config = `<Domain Id="2"><Discovery><ParticipantIndex>auto</><Ports><Base>9000</><DomainGain>100</>` +
		`<ParticipantGain>5</><UnicastMetaOffset>20</><UnicastDataOffset>23</><MulticastMetaOffset>7</><MulticastDataOffset>8</>`
	simulate(t, lan, func(t *testing.T, w *world) {
		tap := w.tap()
		first := w.node(config)
		sibling, second := first.another(), w.nodeOn(first.host, config)
		pass(time.Second)

		for n, want := range map[*node][]uint32{first: {9220, 9223, 9207, 9208}, sibling: {9220, 9223, 9207, 9208}, second: {9225, 9228, 9207, 9208}} {
			p := announced(t, tap, n)[n.participant.GUID().Prefix]
			equal(t, "ports", []uint32{p.MetaUnicast[0].Port, p.DataUnicast[0].Port, p.MetaMulticast[0].Port, p.DataMulticast[0].Port}, want)
		}
	})
}

func TestManySocketsMode(t *testing.T) {
	for mode, wantPorts := range map[string]int{"none": 0, "single": 1, "many": 2} {
		simulate(t, lan, func(t *testing.T, w *world) {
			tap := w.tap()
			a, b := w.node("<Compatibility><ManySocketsMode>"+mode+"</></>"), w.node()
			sibling := a.another()

			talk(t, sibling, b)
			talk(t, b, sibling)

			var ports []rtps.Locator
			for _, p := range announced(t, tap, a) {
				ports = append(ports, p.DataUnicast...)
			}
			count(t, "unicast ports under "+mode, slices.Compact(ports), wantPorts)
		})
	}
}

func TestMulticastDroppedAndOnlyOneSideListsTheOther(t *testing.T) {
	for _, listed := range []string{"10.0.0.1", "10.0.0.1:7410"} {
		simulate(t, simnet.Conditions{Delay: ms, NoMulticast: true}, func(t *testing.T, w *world) {
			a := w.node("<Discovery><ParticipantIndex>auto</></>")
			b, c := w.node(peer(listed)), w.node(peer(listed))
			pass(time.Minute)

			// With two readers a writer would multicast, if it believed in that.
			writer, first, second := a.writer(qos.BestEffort()), b.reader(), c.reader()
			awaitReaders(t, writer, 2)
			write(t, writer, 0, 1, 0)
			expect(t, first, 0, 1)
			expect(t, second, 0, 1)
			count(t, "peers lost", append(eventsOf[event.PeerLost](a), eventsOf[event.PeerLost](b)...), 0)
		})
	}
}

func TestMulticastThatWorksOneWay(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		from, to := w.NewHost(), w.NewHost()
		w.Set(from, to, simnet.Conditions{Delay: ms, NoMulticast: true})
		a, b := w.nodeOn(from), w.nodeOn(to)
		pass(time.Minute)

		talk(t, a, b)
		count(t, "peers lost", lostPeers(b), 0)
	})
}

func TestPeersNameIsFollowed(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, first, second := w.node(unicastOnly, peer("robot")), w.node(unicastOnly), w.node(unicastOnly)
		pass(time.Minute)
		count(t, "peers while the name does not resolve", a.peers(), 0)

		w.name("robot", first.host)
		talk(t, a, first)

		w.name("robot", second.host)
		talk(t, a, second)
	})
}

func TestAddLocalhost(t *testing.T) {
	for name, c := range map[string]struct {
		config string
		peers  int
	}{
		"unset, without multicast": {unicastOnly, 1},
		"false":                    {unicastOnly + `,<Discovery><Peers AddLocalhost="false"/></>`, 0},
		"unset, with multicast":    {`<Discovery><Ports><MulticastMetaOffset>5</></></>`, 0},
		"true":                     {`<Discovery><Ports><MulticastMetaOffset>5</></><Peers AddLocalhost="true"/></>`, 1},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				listener := w.node(unicastOnly, `<Discovery><Peers AddLocalhost="false"/></>`)
				w.nodeOn(listener.host, c.config)
				pass(time.Second)

				count(t, "peers", listener.peers(), c.peers)
			})
		})
	}
}

func TestAddressChangesInMidStream(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()

		for n := range 300 {
			switch n {
			case 100:
				p.b.host.SetAddress(netip.MustParseAddr("10.0.7.2"))
			case 200: // both at once, so that neither knows where to tell the other
				p.a.host.SetAddress(netip.MustParseAddr("10.0.8.1"))
				p.b.host.SetAddress(netip.MustParseAddr("10.0.8.2"))
			}
			write(t, p.writer, n, n+1, 100)
			pass(ms)
		}
		pass(10 * ms)

		count(t, "samples received", numbers(t, p.reader), 300)
		count(t, "matches lost", eventsOf[event.Unmatched](p.a), 0)
	})
}

// One side forgets the other, which does not forget it.
func TestMatchesAndHistoryReturnAfterACut(t *testing.T) {
	for _, leases := range [][2]string{{"10s", "60s"}, {"60s", "10s"}, {"10s", "10s"}} {
		t.Run(fmt.Sprint(leases), func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				a, b := w.node("<Discovery><LeaseDuration>"+leases[0]+"</></>"), w.node("<Discovery><LeaseDuration>"+leases[1]+"</></>")
				writer, reader := a.writer(lossless(qos.TransientLocal())...), b.reader(lossless(qos.TransientLocal())...)
				write(t, writer, 0, 600, 0)
				expect(t, reader, 0, 600)

				w.SetUsual(simnet.Conditions{Cut: true})
				pass(30 * time.Second)
				forgotWriter := len(reader.Writers()) == 0
				w.SetUsual(lan)
				pass(4 * time.Second)

				count(t, "readers", writer.Readers(), 1)
				count(t, "writers", reader.Writers(), 1)
				if forgotWriter {
					expect(t, reader, 0, 600)
				}
				count(t, "samples doubled", numbers(t, reader), 0)
				expect(t, b.reader(lossless(qos.TransientLocal())...), 0, 600)
				talk(t, b, a)
			})
		})
	}
}

// delayEndpoints drops the SEDP samples from one node until the returned time.
func delayEndpoints(w *world, from *node, d time.Duration) {
	until := time.Now().Add(d)
	w.Filter(func(p simnet.Packet) bool {
		return p.From != from.host || !p.At.Before(until) || !isEndpointAnnouncement(p)
	})
}

func TestWritingAsSoonAsMatchedLosesNothing(t *testing.T) {
	for _, reliability := range []qos.Policy{qos.Reliable(), qos.BestEffort()} {
		for delayed := range 2 {
			simulate(t, lan, func(t *testing.T, w *world) {
				nodes := []*node{w.node(), w.node()}
				delayEndpoints(w, nodes[delayed], 3*time.Second)
				writer, reader := nodes[0].writer(qos.KeepLast(1)), nodes[1].reader(reliability, qos.KeepAll())

				awaitReaders(t, writer, 1)
				write(t, writer, 0, 100, 0)

				expect(t, reader, 0, 100)
			})
		}
	}
}

func TestReaderThatDoesNotKnowTheWriterNeverBlocksIt(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a := w.node("<Internal><Watermarks><WhcHigh>20kB</></></>")
		delayEndpoints(w, a, 10*time.Second)
		writer, reader := a.writer(lossless(qos.MaxSamples(100))...), w.node().reader(lossless()...)
		pass(time.Second)
		count(t, "matches at the writer", eventsOf[event.Matched](a), 1)

		for n := range 1000 {
			check(t, writer.Write(within(t, 0), numbered(n, kilobyte)))
		}
		check(t, writer.WaitForAcks(within(t, 0)))

		awaitReaders(t, writer, 1)
		pass(time.Second)
		if got := numbers(t, reader); len(got) == 0 || len(got) > 21 || got[len(got)-1] != 999 {
			t.Errorf("the reader got %v, want the last few", got)
		}
	})
}

func TestReaderAcceptsDataFromAWriterThatDoesNotKnowIt(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, _ := audience(t, w, 2)
		write(t, writer, 0, 1000, 0)
		pass(time.Second)
		unknown := w.node()
		delayEndpoints(w, unknown, time.Hour)
		reliable, bestEffort := unknown.reader(lossless()...), unknown.reader(qos.KeepAll())
		pass(time.Second)

		write(t, writer, 1000, 1010, 0)

		count(t, "readers that the writer knows", writer.Readers(), 2)
		expect(t, bestEffort, 1000, 1010)
		expect(t, reliable, 1000, 1010)
	})
}
