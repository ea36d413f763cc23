package dds_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// mapped puts the scenarios' topic in a network partition with the given attributes.
func mapped(attributes string) string {
	return `<Partitioning><NetworkPartitions><NetworkPartition Name="p" ` + attributes + `/></NetworkPartitions>
		<PartitionMappings><PartitionMapping DCPSPartitionTopic="*.mess?ges" NetworkPartition="p"/></PartitionMappings></Partitioning>`
}

// fanOut writes a best-effort sample to readers on hosts of their own, and
// returns where it was sent.
func fanOut(w *world, readers int, config ...string) string {
	w.t.Helper()
	writer := w.node(config...).writer(qos.BestEffort())
	var all []*reader
	for range readers {
		all = append(all, w.node(config...).reader(qos.BestEffort()))
	}
	awaitReaders(w.t, writer, readers)
	pass(2 * time.Second)
	tap := w.tap()
	put(w.t, writer, 0, 7)
	for _, r := range all {
		same(w.t, "received", fmt.Sprint(numbers(w.t, r)), "[7]")
	}
	var to []string
	for _, s := range seen[wire.Data](tap) {
		to = append(to, s.Address.Addr().String())
	}
	slices.Sort(to)
	return strings.Join(to, " ")
}

func TestWhereDataIsSent(t *testing.T) {
	const (
		group    = "239.255.0.1"
		one, two = "10.0.0.2", "10.0.0.2 10.0.0.3"
		nic      = `<General><Interfaces><NetworkInterface name="eth0" `
		listed   = `<Discovery><MaxAutoParticipantIndex>1</><Peers><Peer Address="10.0.0.1"/>`
	)
	allow := func(use string) string { return "<General><AllowMulticast>" + use }
	for _, c := range []struct {
		name    string
		readers int
		config  []string
		want    string
	}{
		{"one reader", 1, nil, one},
		{"two readers", 2, nil, group},
		{"PreferMulticast", 1, []string{"<General><PreferMulticast>true"}, group},
		{"prefer_multicast", 1, []string{nic + `prefer_multicast="true"/>`}, group},
		{"dear multicast", 2, []string{"<General><AddrsetCosts><mc>4"}, two},
		{"dear multicast, more readers", 3, []string{"<General><AddrsetCosts><mc>4"}, group},
		{"dear unicast", 1, []string{"<General><AddrsetCosts><uc>3"}, group},
		{"no reward for a reader", 2, []string{"<General><AddrsetCosts><delivered>0"}, two},
		{"an interface's costs", 2, []string{nic + "><AddrsetCosts><mc>9"}, two},

		{"a partition's group", 2, []string{mapped(`Address="239.1.2.3"`)}, "239.1.2.3"},
		{"a partition's group, not allowed", 2, []string{mapped(`Address="239.1.2.3"`), allow("spdp")}, two},
		{"a partition's network", 2, []string{mapped(`Address="10.0.0.0"`)}, two},
		{"a partition's interface", 2, []string{mapped(`Address="" Interface="eth0"`)}, two},

		{"ssm", 2, []string{mapped(`Address="232.1.2.3"`), allow("spdp,ssm")}, "232.1.2.3"},
		{"ssm alone", 2, []string{mapped(`Address="232.1.2.3"`), allow("ssm"), listed}, "232.1.2.3"},
		{"ssm, not allowed", 2, []string{mapped(`Address="232.1.2.3"`), allow("spdp,asm")}, group},
		{"dear ssm", 2, []string{mapped(`Address="232.1.2.3"`), "<General><AddrsetCosts><ssm>9"}, two},
		{"ssm as the default group", 2, []string{"<Discovery><DefaultMulticastAddress>232.1.2.3", allow("spdp,ssm")}, "232.1.2.3"},
	} {
		t.Run(c.name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) { same(t, "sent to", fanOut(w, c.readers, c.config...), c.want) })
		})
	}
}

func TestANeedlessCopyCanCount(t *testing.T) {
	for discarded, want := range map[string]bool{"0": true, "1": false} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer := w.node("<General><AddrsetCosts><discarded>" + discarded).writer()
			w.node().reader()
			w.node().reader()
			must(must(w.node().topic().Filter("N > 100"))(t).NewReader())(t)
			awaitReaders(t, writer, 3)
			tap := w.tap()
			put(t, writer, 0, 7)
			same(t, "multicast at a cost of "+discarded, seen[wire.Data](tap)[0].Address.Addr().IsMulticast(), want)
		})
	}
}

func TestAPartitionsGroupIsJoinedOnlyWhileAReaderNeedsIt(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		config := mapped(`Address="239.1.2.3,232.1.2.3"`)
		n := w.node(config)
		groups := func() string { return fmt.Sprint(n.host.Groups()) }
		same(t, "without readers", groups(), "[]")
		first, second := n.reader(), n.reader()
		same(t, "with readers", groups(), "[{239.1.2.3 invalid IP}]")

		writer := w.node(config).writer()
		awaitReaders(t, writer, 2)
		check(t, first.Close())
		same(t, "with a writer", groups(), "[{232.1.2.3 10.0.0.2} {239.1.2.3 invalid IP}]")
		check(t, writer.Close())
		pass(time.Second)
		same(t, "without it", groups(), "[{239.1.2.3 invalid IP}]")
		check(t, second.Close())
		same(t, "at the end", groups(), "[]")
	})
}

func TestAGroupThatCannotBeJoinedIsNotAdvertised(t *testing.T) {
	var groups []string
	for i := range 21 {
		groups = append(groups, fmt.Sprint("239.1.2.", 21-i))
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		same(t, "sent to", fanOut(w, 2, mapped(`Address="`+strings.Join(groups, ",")+`"`)), "239.255.0.1")
	})
}

func TestAPartitionsAddressFollowsTheInterface(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair(mapped(`Address="10.0.0.0"`))
		p.b.host.SetAddress(netip.MustParseAddr("10.0.9.9"))
		write(t, p.writer, 0, 10, 100)
		expect(t, p.reader, 0, 10)
	})
}

func TestAPartitionOnAnUnselectedInterfaceIsRefused(t *testing.T) {
	for attributes, want := range map[string]string{
		`Address="192.0.2.1"`: "has 192.0.2.1, which is none", `Address="" Interface="eth7"`: "has eth7, which is none", `Address="away"`: "no such host",
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			_, err := dds.Open(t.Context(), dds.WithConfig(mapped(attributes)), dds.Simulated(w.NewHost().NewTransport(), w.resolve, nil, 1))
			if err == nil || !strings.Contains(err.Error(), `inline-1:1:34: NetworkPartition "p"`) || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", attributes, err, want)
			}
		})
	}
}

func TestAnIgnoredPartitionStaysInTheRuntime(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		tap := w.tap()
		a := w.node(`<Partitioning><IgnoredPartitions><IgnoredPartition DCPSPartitionTopic="private.*"/>`)
		both := qos.Partition("public", "private")
		writer, near, far := a.writer(both), a.reader(both), w.node().reader(both)
		pass(2 * time.Second)
		put(t, writer, 0, 1)
		same(t, "received", fmt.Sprint(numbers(t, near), numbers(t, far)), "[1] []")
		for _, p := range tap.all() {
			if p.From == a.host && strings.Contains(string(p.Data), "messages") {
				t.Fatal("an ignored endpoint was announced")
			}
		}
		if why := fmt.Sprint(writer.Status().OtherPartition); !strings.Contains(why, `IgnoredPartition "private.*"`) {
			t.Errorf("the writer's status says %s", why)
		}

		check(t, writer.SetQoS(qos.Partition("public")))
		awaitReaders(t, writer, 2)
		put(t, writer, 0, 2)
		same(t, "once public", fmt.Sprint(numbers(t, far)), "[2]")

		check(t, writer.SetQoS(both))
		pass(time.Second)
		same(t, "writers once private again", len(far.Writers()), 0)
	})
}

func TestTransportNoneKeepsEverythingInTheProcess(t *testing.T) {
	rt := must(dds.Open(t.Context(), dds.WithConfig(`<General><Transport>none</></><Discovery><Peers><Peer Address="away.invalid"/>`)))(t)
	defer func() { check(t, rt.Close()) }()
	n := &node{Runtime: rt, participant: must(rt.NewParticipant())(t), t: t}
	writer, reader := n.writer(lossless()...), n.reader(lossless()...)
	awaitReaders(t, writer, 1)
	write(t, writer, 0, 3, 100_000)
	expect(t, reader, 0, 3)
}
