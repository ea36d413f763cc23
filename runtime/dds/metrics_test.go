package dds_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// A tally is what a set of packets holds, by the names of the metrics.
type tally map[string]float64

func (sums tally) add(p simnet.Packet) {
	sums["datagrams"]++
	sums["network.io"] += float64(len(p.Data))
	sums["heartbeats"] += float64(len(submessages[wire.Heartbeat](p, wire.IsWriter)))
	sums["acknacks"] += float64(len(submessages[wire.AckNack](p, wire.IsWriter)))
	sums["nackfrags"] += float64(len(submessages[wire.NackFrag](p, wire.IsWriter)))
	sums["gaps"] += float64(len(submessages[wire.Gap](p, wire.IsWriter)))
	for _, s := range submessages[wire.Data](p, wire.IsWriter) {
		sums["whole"]++
		sums["bytes"] += float64(len(s.Message.Payload))
	}
	for _, s := range submessages[wire.DataFrag](p, wire.IsWriter) {
		sums["bytes"] += float64(len(s.Message.Payload))
	}
}

// wiretap drops a tenth of the packets between hosts, and tallies them all.
func (w *world) wiretap() (sent, received map[*simnet.Host]tally) {
	sent, received = map[*simnet.Host]tally{}, map[*simnet.Host]tally{}
	note := func(in map[*simnet.Host]tally, host *simnet.Host, p simnet.Packet) {
		if in[host] == nil {
			in[host] = tally{}
		}
		in[host].add(p)
	}
	random := rand.New(rand.NewPCG(w.seed, 0))
	w.Filter(func(p simnet.Packet) bool {
		if !p.Copy {
			note(sent, p.From, p)
		}
		arrives := p.From == p.To || random.IntN(10) > 0
		if arrives {
			note(received, p.To, p)
		}
		return arrives
	})
	return sent, received
}

func TestCountersEqualWhatTheNetworkDid(t *testing.T) {
	const samples = 300
	for seed, size := range []int{4, 400, 20_000} {
		simulateSeed(t, uint64(seed), lan, func(t *testing.T, w *world) {
			c := newCollector()
			a, b := w.observed(c, onlyTrouble), w.observed(c, onlyTrouble)
			writer, reader := link(t, a.writer(lossless()...), b.reader(lossless()...))
			pass(100 * ms) // out of step with the announcements
			type series struct {
				node            observed
				name, direction string
			}
			read := func(s series) float64 {
				if s.name == "datagrams" || s.name == "network.io" {
					return s.node.value(s.name, s.direction, "udp")
				}
				return s.node.value(s.name, s.direction, "messages")
			}
			before := map[series]float64{}
			for _, n := range []observed{a, b} {
				for _, name := range []string{"datagrams", "network.io", "heartbeats", "acknacks", "nackfrags", "gaps"} {
					for _, s := range []series{{n, name, "sent"}, {n, name, "received"}} {
						before[s] = read(s)
					}
				}
			}
			sent, received := w.wiretap()

			write(t, writer, 0, samples, size)
			expect(t, reader, 0, samples)
			check(t, writer.WaitForAcks(t.Context()))
			pass(time.Second)

			for s, start := range before {
				truth := map[string]tally{"sent": sent[s.node.host], "received": received[s.node.host]}[s.direction]
				same(t, fmt.Sprint(s.name, " ", s.direction, " at ", s.node.host.Address()), read(s)-start, truth[s.name])
			}
			payload := a.value("payload", "messages", "sent")
			same(t, "samples written", a.value("samples", "messages", "sent"), samples)
			same(t, "samples received", b.value("samples", "messages", "received"), samples)
			same(t, "bytes received", b.value("payload", "messages", "received"), payload)
			same(t, "bytes resent", a.value("resent.payload", "messages"), sent[a.host]["bytes"]-payload)
			if resent := a.value("resent.samples", "messages"); size < 1000 {
				same(t, "samples resent", resent, sent[a.host]["whole"]-samples)
				same(t, "duplicates", b.value("drops", "messages", "duplicate"), received[b.host]["whole"]-samples)
			} else if resent == 0 {
				t.Error("nothing was resent")
			}
		})
	}
}

func TestLostSamplesAreThoseThatTheNetworkDropped(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		b := w.observed(newCollector(), onlyTrouble)
		writer, _ := link(t, w.node().writer(qos.BestEffort()), b.reader(qos.BestEffort(), qos.KeepAll()))
		loseSamples(w, 3, 4, 9)

		write(t, writer, 0, 10, 0)
		pass(ms)

		same(t, "lost", b.value("lost.samples", "messages"), 3)
		same(t, "in the history", b.value("history.samples", "messages", "reader"), 7)
	})
}

func TestDurationsAreThoseOfThePathAndPointToTraces(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		c := newCollector()
		a, b := w.observed(c, everything), w.observed(c, everything)
		writer, _ := link(t, a.writer(lossless()...), b.reader(lossless()...))

		write(t, writer, 0, 1, 0)
		pass(time.Second)

		id := c.one(t, "send messages").SpanContext().TraceID()
		for name, c := range map[string]struct {
			node observed
			want time.Duration
		}{"round_trip.duration": {a, 2 * lan.Delay}, "delivery.duration": {b, lan.Delay}} {
			h := c.node.histogram(name)
			longest, _ := h.Max.Value()
			same(t, name, time.Duration(longest*1e9).Round(time.Microsecond), c.want)
			if len(h.Exemplars) != 1 || string(h.Exemplars[0].TraceID) != string(id[:]) || h.Bounds[0] != 1e-6 {
				t.Errorf("%s has the exemplars %v and the bounds %v", name, h.Exemplars, h.Bounds)
			}
		}
	})
}

func TestPeersAndMatchesComeAndGo(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, b := w.observed(newCollector(), onlyTrouble), w.node()
		link(t, a.writer(), b.reader())
		state := func() [3]float64 {
			return [...]float64{a.value("peers"), a.value("matches", "messages", "writer"), a.value("peers.lost", "expired")}
		}
		same(t, "peers, matches and expiries", state(), [...]float64{1, 1, 0})

		w.SetUsual(simnet.Conditions{Cut: true})
		pass(time.Minute)

		same(t, "peers, matches and expiries", state(), [...]float64{0, 0, 1})
	})
}

func TestSeriesAreBoundedAndNoCountIsLost(t *testing.T) {
	const topics = 600
	simulate(t, lan, func(t *testing.T, w *world) {
		a := w.observed(newCollector(), onlyTrouble)
		for i := range topics {
			writer := must(must(dds.NewTopic[message](a.participant, fmt.Sprint("topic", i)))(t).NewWriter())(t)
			check(t, writer.Write(t.Context(), message{}))
		}
		same(t, "writers", a.value("endpoints", "writer"), topics)
		if other := a.value("samples", "_OTHER", "sent"); other < topics-500 || other != a.value("endpoints", "_OTHER") {
			t.Errorf("%v samples are counted under _OTHER", other)
		}
	})
}
