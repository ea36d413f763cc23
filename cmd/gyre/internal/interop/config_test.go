package interop

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// save writes a configuration, and returns the variable that makes both programs read it.
func save(t *testing.T, file, domain string) (variable string) {
	t.Helper()
	if err := os.WriteFile(file, []byte(`<CycloneDDS><Domain Id="any">`+domain+"</Domain></CycloneDDS>"), 0o600); err != nil {
		t.Fatal(err)
	}
	return "CYCLONEDDS_URI=file://" + file
}

// linkOf returns hosts on that many subnets.
func linkOf(t *testing.T, subnets int) *Link {
	t.Helper()
	n := testbed.New(t)
	l := &Link{t: t, a: n.AddHost("a"), b: n.AddHost("b")}
	for range subnets {
		n.Connect(l.a, l.b)
	}
	return l
}

func (l *Link) both() []*testbed.Host { return []*testbed.Host{l.a, l.b} }

func requireFlow(t *testing.T, l *Link, pub, sub Program, sampleSize size.Bytes) {
	t.Helper()
	const rate = 200
	if got := l.Stream(pub, sub, Load{sampleSize, 1, rate}); got < rate/2 {
		t.Errorf("%d samples of %d arrived", got, rate)
	}
}

const (
	unicastOnly   = "<General><AllowMulticast>false</AllowMulticast></General><Discovery><ParticipantIndex>auto</ParticipantIndex></Discovery>"
	twoInterfaces = `<General><Interfaces><NetworkInterface name="eth0"/><NetworkInterface name="eth1" priority="5"/></Interfaces></General>`
	redundant     = twoInterfaces + `<General><RedundantNetworking>true</RedundantNetworking><AllowMulticast>spdp</AllowMulticast></General>
		<Discovery><ParticipantIndex>0</ParticipantIndex></Discovery>`
	onIPv6 = "<General><Transport>udp6</Transport></General>"
)

func listing(peer string) string {
	return `<Discovery><Peers><Peer Address="` + peer + `"/></Peers></Discovery>`
}

// Each case blocks the way that data would take without its options.
func TestOneFileServesGyreAndCyclone(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, domain, blocked string
		ipv6                  bool
	}{
		{name: "unicast only", domain: unicastOnly + listing("10.77.0.2"), blocked: "ip daddr 224.0.0.0/4"},
		{
			name: "port mapping", blocked: "udp dport != 9000-9099",
			domain: `<Discovery><ParticipantIndex>auto</ParticipantIndex><Ports><Base>9000</Base><ParticipantGain>4</ParticipantGain>
				<MulticastMetaOffset>5</MulticastMetaOffset><UnicastMetaOffset>20</UnicastMetaOffset><UnicastDataOffset>22</UnicastDataOffset></Ports></Discovery>`,
		},
		{name: "domain tag", domain: "<Discovery><Tag>cell 7</Tag></Discovery>"},
		{name: "IPv6", domain: onIPv6, blocked: "ip protocol udp", ipv6: true},
		{name: "unicast only on IPv6", domain: onIPv6 + unicastOnly + listing("fd77::2"), blocked: "ip protocol udp", ipv6: true},
		{name: "two interfaces", domain: twoInterfaces, blocked: "ip saddr 10.77.0.0/24"},
		{name: "two interfaces on IPv6", domain: twoInterfaces + onIPv6, blocked: "ip protocol udp", ipv6: true},
		// Cyclone acknowledges over one network only, so only data is blocked.
		{name: "redundant networks", domain: redundant, blocked: "ip daddr 10.77.1.0/24 udp dport 7411 ip length > 1000"},
		{
			name: "compatibility",
			domain: `<General><DontRoute>true</DontRoute><EntityAutoNaming>fancy</EntityAutoNaming></General><Compatibility>
				<ExplicitlyPublishQosSetToDefault>true</ExplicitlyPublishQosSetToDefault><StandardsConformance>strict</StandardsConformance></Compatibility>`,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			file := save(t, filepath.Join(t.TempDir(), "shared.xml"), c.domain)
			link := linkOf(t, max(strings.Count(c.domain, "<NetworkInterface "), 1))
			for _, host := range link.both() {
				if c.ipv6 {
					host.AddIPv6()
				}
				if c.blocked != "" {
					host.Drop(c.blocked)
				}
			}
			requireFlow(t, link, Gyre(t, file), Cyclone(t, file), 10*size.K)
			requireFlow(t, link, Cyclone(t, file), Gyre(t, file), 10*size.K)
		})
	}
}

func TestALoopbackFileMeetsEachKindOfCyclone(t *testing.T) {
	t.Parallel()
	on := func(attributes string) string {
		return `<General><Interfaces><NetworkInterface name="lo" ` + attributes + `/></Interfaces></General>`
	}
	const ephemeral = "<Discovery><ParticipantIndex>none</ParticipantIndex></Discovery>"
	link := linkOf(t, 0)
	link.b = link.a
	file := func(domain string) string { return save(t, filepath.Join(t.TempDir(), "loopback.xml"), domain) }
	gyre := Gyre(t, file(on("")+ephemeral))
	requireFlow(t, link, gyre, gyre, size.K)
	// This is what Cyclone 11 makes of the plain file.
	requireFlow(t, link, gyre, Cyclone(t, file(on(`multicast="true"`)+ephemeral)), size.K)
	requireFlow(t, link, Gyre(t, file(on(`allow_multicast="true"`))), Cyclone(t, file(on(`multicast="true"`))), size.K)
}

func TestALinkLocalPeerIsLookedForOnEachLink(t *testing.T) {
	t.Parallel()
	link := linkOf(t, 2)
	link.a.AddIPv6()
	link.b.AddIPv6()
	peer := link.b.Interfaces()[0].LinkLocal().String() // on the network that comes second
	gyre := Gyre(t, save(t, filepath.Join(t.TempDir(), "shared.xml"), onIPv6+twoInterfaces+unicastOnly+listing(peer)))
	requireFlow(t, link, gyre, gyre, size.K)
}

func TestRedundantNetworksOutliveEitherNetwork(t *testing.T) {
	t.Parallel()
	gyre, link := Gyre(t, save(t, filepath.Join(t.TempDir(), "shared.xml"), redundant)), linkOf(t, 2)
	for _, network := range []string{"10.77.0.0/24", "10.77.1.0/24"} {
		a, b := link.a.Drop("ip saddr "+network), link.b.Drop("ip saddr "+network)
		requireFlow(t, link, gyre, gyre, 10*size.K)
		if a.Drops() == 0 || b.Drops() < 200 {
			t.Errorf("%s was offered only %d and %d packets", network, a.Drops(), b.Drops())
		}
		a.Remove()
		b.Remove()
	}
}

// Gyre's own capture shows which way the samples went.
func TestNetworkPartitionsWithCyclone(t *testing.T) {
	t.Parallel()
	tshark := testbed.Tool(t, "tshark", "tshark")
	for _, group := range []string{"239.1.2.3", "232.1.2.3"} {
		t.Run(group, func(t *testing.T) {
			t.Parallel()
			file := save(t, filepath.Join(t.TempDir(), "shared.xml"), `
				<General><Interfaces><NetworkInterface name="eth0" prefer_multicast="true"/></Interfaces></General>
				<Partitioning>
					<NetworkPartitions><NetworkPartition Name="bulk" Address="`+group+`"/></NetworkPartitions>
					<PartitionMappings><PartitionMapping DCPSPartitionTopic="*.*Data*" NetworkPartition="bulk"/></PartitionMappings>
				</Partitioning>`)
			capture := filepath.Join(t.TempDir(), "gyre.pcap")
			gyre, cyclone := Gyre(t, file, "GYRE_URI=<Tracing><PacketCaptureFile>"+capture), Cyclone(t, file)
			link := linkOf(t, 1)
			link.b.Drop("ip daddr 239.255.0.1 udp dport 7401")
			for _, ends := range [][2]Program{{gyre, cyclone}, {cyclone, gyre}} {
				requireFlow(t, link, ends[0], ends[1], size.K)
				to := link.a.Run(tshark, "-n", "-o", "udp.try_heuristic_first:TRUE", "-r", capture, "-T", "fields", "-e", "ip.dst",
					"-Y", "rtps.sm.wrEntityId.entityKind == 0x02 && rtps.sm.id == 0x15 && frame.len > 1000")
				if all, unicast := strings.Count(to, "\n"), strings.Count(to, "10.77.0."); all <= 2*unicast {
					t.Errorf("%d samples of %d went by unicast", unicast, all)
				}
			}
		})
	}
}

func TestHangupReloadsTheCommand(t *testing.T) {
	t.Parallel()
	link, name := linkOf(t, 1), filepath.Join(t.TempDir(), "gyre.xml")
	link.b.Start(Cyclone(t, save(t, filepath.Join(t.TempDir(), "cyclone.xml"), unicastOnly)).passive("pong"))
	gyre := link.a.Start(Gyre(t, save(t, name, unicastOnly), udpPlugin).passive("pong"))
	gyre.AwaitLine("answered")

	save(t, name, unicastOnly+"<Tracing><Verbsity/></Tracing>")
	gyre.Signal(syscall.SIGHUP)
	gyre.AwaitLine(`gyre.xml:1:\d+: unknown element <Verbsity>`)
	gyre.AwaitLine("not reloaded, and stays as it was")

	save(t, name, unicastOnly+listing("10.77.0.2")+"<Tracing><Verbosity>info</Verbosity></Tracing><General><DontRoute>true</DontRoute></General>")
	gyre.Signal(syscall.SIGHUP)
	gyre.AwaitLine(`peer discovered.*Cyclone`)
	requireSuccess(t, gyre, gyre.Stop())
	const report = "Changed: Discovery/Peers/Peer[@Address], Tracing/Verbosity. Waiting for a restart: General/DontRoute."
	if !strings.Contains(gyre.Stderr(), report) {
		t.Errorf("the command did not say %q", report)
	}
}
