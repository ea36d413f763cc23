package xmlconfig

import (
	"log/slog"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

const pinned = `HealthTimeout="1s" Sha256="Ab00000000000000000000000000000000000000000000000000000000000000"`

const everyHonouredOption = `<CycloneDDS><Domain Id="3">
<Discovery><Peers AddLocalhost="false">
<Peer Address="udp/192.0.2.1:7410,base" PruneDelay="inf"/><Peer Address="far"/></Peers></Discovery>
<Plugins>
<Transport Name="quic" Command="/opt/quic" Priority="3" DataPath="grpc" ` + pinned + `><Param Name="Listen">:7500</Param><Param Name="Empty"/></Transport>
<Transport Name="udp"/><Discovery Name="dns" Command="d" ` + pinned + `><Param Name="Host">h</Param></Discovery>` +
	`<QosPolicy Name="rules" Command="r" Topics="a*, b" OnFailure="drop" ` + pinned + `><Param Name="Admit">true</Param></QosPolicy><QosPolicy Name="rules"/></Plugins>
<Partitioning><PartitionMappings><PartitionMapping DCPSPartitionTopic="*.video" NetworkPartition="Wired"/></PartitionMappings>
<NetworkPartitions>
<NetworkPartition Name="wired" Address="239.3.3.3,udp/192.0.2.0" Interface="eth0"/></NetworkPartitions>
<IgnoredPartitions><IgnoredPartition DCPSPartitionTopic="local.*"/></IgnoredPartitions></Partitioning>
<General>
  <Interfaces>
    <NetworkInterface name="eth0" address="192.0.2.0" presence_required="false" priority="-1" multicast="true"
      allow_multicast="ssm" prefer_multicast="false">
      <AddrsetCosts><uc>11</uc><mc>12</mc><ssm>13</ssm><delivered>14</delivered><discarded>15</discarded></AddrsetCosts>
    </NetworkInterface>
    <NetworkInterface autodetermine="true"/>
  </Interfaces>
  <NetworkInterfaceAddress>auto</NetworkInterfaceAddress>
  <MaxMessageSize>9000B</MaxMessageSize><MaxRexmitMessageSize>2kB</MaxRexmitMessageSize><FragmentSize>1KiB</FragmentSize>
  <AllowMulticast>spdp</AllowMulticast><EnableMulticastLoopback>false</EnableMulticastLoopback>
  <MulticastTimeToLive>4</MulticastTimeToLive><Transport>udp</Transport><UseIPv6>false</UseIPv6>
  <ExternalNetworkAddress>gateway</ExternalNetworkAddress><ExternalNetworkMask>255.255.240.0</ExternalNetworkMask>
  <MulticastRecvNetworkInterfaceAddresses>192.0.2.7,arm</MulticastRecvNetworkInterfaceAddresses>
  <DontRoute>true</DontRoute><RedundantNetworking>true</RedundantNetworking><PreferMulticast>true</PreferMulticast>
  <EntityAutoNaming seed="s">fancy</EntityAutoNaming>
  <AddrsetCosts><uc>1</uc><mc>2</mc><ssm>3</ssm><delivered>4</delivered><discarded>5</discarded></AddrsetCosts>
</General>
<Discovery>
  <LeaseDuration>1min</LeaseDuration><SPDPInterval>2s</SPDPInterval><Tag>lab</Tag><ExternalDomainId>9</ExternalDomainId>
  <EnableTopicDiscoveryEndpoints>true</EnableTopicDiscoveryEndpoints>
  <ParticipantIndex>5</ParticipantIndex><MaxAutoParticipantIndex>20</MaxAutoParticipantIndex>
  <SPDPMulticastAddress>239.1.1.1</SPDPMulticastAddress><DefaultMulticastAddress>239.2.2.2</DefaultMulticastAddress>
  <InitialLocatorPruneDelay>3s</InitialLocatorPruneDelay><DiscoveredLocatorPruneDelay>4s</DiscoveredLocatorPruneDelay>
  <Ports>
    <Base>8000</Base><DomainGain>100</DomainGain><ParticipantGain>4</ParticipantGain>
    <MulticastMetaOffset>2</MulticastMetaOffset><MulticastDataOffset>3</MulticastDataOffset>
    <UnicastMetaOffset>20</UnicastMetaOffset><UnicastDataOffset>21</UnicastDataOffset>
  </Ports>
</Discovery>
<Compatibility>
  <ManySocketsMode>none</ManySocketsMode><StandardsConformance>pedantic</StandardsConformance><ProtocolVersion>2.1</ProtocolVersion>
  <ExplicitlyPublishQosSetToDefault>true</ExplicitlyPublishQosSetToDefault><AssumeRtiHasPmdEndpoints>true</AssumeRtiHasPmdEndpoints>
</Compatibility>
<TCP>
  <Enable>false</Enable><Port>7000</Port><NoDelay>false</NoDelay><ReadTimeout>5s</ReadTimeout><WriteTimeout>6s</WriteTimeout>
  <AlwaysUsePeeraddrForUnicast>true</AlwaysUsePeeraddrForUnicast>
</TCP>
<SSL>
  <Enable>false</Enable><CertificateVerification>false</CertificateVerification><VerifyClient>false</VerifyClient>
  <SelfSignedCertificates>true</SelfSignedCertificates><KeystoreFile>me.pem</KeystoreFile><KeyPassphrase>open</KeyPassphrase>
  <Ciphers>HIGH</Ciphers><MinimumTLSVersion>1.2</MinimumTLSVersion>
</SSL>
<Internal>
  <Watermarks><WhcLow>1B</WhcLow><WhcHighInit>2B</WhcHighInit><WhcHigh>3B</WhcHigh><WhcAdaptive>false</WhcAdaptive></Watermarks>
  <WriterLingerDuration>1ns</WriterLingerDuration><ResponsivenessTimeout>2ns</ResponsivenessTimeout>
  <HeartbeatInterval min="3ns" minsched="4ns" max="inf">5ns</HeartbeatInterval>
  <AckDelay>6ns</AckDelay><NackDelay>7ns</NackDelay><AutoReschedNackDelay>8ns</AutoReschedNackDelay>
  <PreEmptiveAckDelay>9ns</PreEmptiveAckDelay><SPDPResponseMaxDelay>10ns</SPDPResponseMaxDelay>
  <RetransmitMerging>adaptive</RetransmitMerging><RetransmitMergingPeriod>11ns</RetransmitMergingPeriod>
  <MaxQueuedRexmitBytes>12B</MaxQueuedRexmitBytes><MaxQueuedRexmitMessages>13</MaxQueuedRexmitMessages>
  <BurstSize><MaxRexmit>14B</MaxRexmit><MaxInitTransmit>15</MaxInitTransmit><MaxFragsRexmitSample>16</MaxFragsRexmitSample></BurstSize>
  <BuiltinEndpointSet>minimal</BuiltinEndpointSet><SquashParticipants>true</SquashParticipants>
  <GenerateKeyhash>true</GenerateKeyhash><MaxSampleSize>17B</MaxSampleSize><WriteBatch>true</WriteBatch>
  <Test><XmitLossiness>18</XmitLossiness></Test>
  <SocketReceiveBufferSize min="19B" max="20B"/><SocketSendBufferSize min="21B" max="22B"/>
  <DefragReliableMaxSamples>23</DefragReliableMaxSamples><DefragUnreliableMaxSamples>24</DefragUnreliableMaxSamples>
  <PrimaryReorderMaxSamples>25</PrimaryReorderMaxSamples><SecondaryReorderMaxSamples>26</SecondaryReorderMaxSamples>
  <AssumeMulticastCapable>tun*,wg0</AssumeMulticastCapable><MaxParticipants>27</MaxParticipants>
  <RediscoveryBlacklistDuration enforce="true">28ns</RediscoveryBlacklistDuration>
  <RetryOnRejectBestEffort>true</RetryOnRejectBestEffort><UnicastResponseToSPDPMessages>false</UnicastResponseToSPDPMessages>
</Internal>
<Tracing><Verbosity>fine</Verbosity><OutputFile>gyre.log</OutputFile><AppendToFile>true</AppendToFile>
  <Category>tcp,-config</Category><PacketCaptureFile>gyre.pcap</PacketCaptureFile></Tracing>
<Telemetry>
  <Endpoint Protocol="grpc" Signals="traces" Interval="5s">https://localhost:4317</Endpoint><Header Name="Authorization">Bearer x</Header>
  <TLS><CA>ca.pem</CA><Certificate>me.pem</Certificate><Key>me.key</Key></TLS>
  <File MaxSize="1 MiB">spans.jsonl</File><Prometheus>[::1]:9464-9470</Prometheus>
  <SampleRatio>0.5</SampleRatio><TroubleRate>7</TroubleRate><ServiceName>arm</ServiceName>
</Telemetry>
</Domain></CycloneDDS>`

func wantConfig(t *testing.T, got *Config, want Config) {
	t.Helper()
	want.assignments, want.Doubts = got.assignments, got.Doubts
	if !reflect.DeepEqual(*got, want) {
		got.assignments, want.assignments = nil, nil
		t.Errorf("got\n%+v\nwant\n%+v", *got, want)
	}
}

func TestDefaults(t *testing.T) {
	group := netip.MustParseAddr("239.255.0.1")
	wantConfig(t, mustLoadInline(t, ""), Config{
		Transport: network.Settings{
			Ports: rtps.StandardPortMapping(), ParticipantIndex: network.IndexDefault, MaxAutoParticipantIndex: 99,
			SPDPMulticastAddress: group, DefaultMulticastAddress: group, MulticastTimeToLive: 32, EnableMulticastLoopback: true,
			TCP: network.TCP{NoDelay: true, ReadTimeout: 2 * time.Second, WriteTimeout: 2 * time.Second},
			SSL: network.SSL{KeystoreFile: "keystore", KeyPassphrase: "secret"},
		},
		General:   General{AddressCosts: AddressCosts{Unicast: 2, Multicast: 3, SSM: 2, Delivered: -1}},
		Discovery: Discovery{DiscoveredLocatorPruneDelay: time.Minute},
		Internal:  Internal{ResponsivenessTimeout: Infinite, Watermarks: Watermarks{WhcAdaptive: true}},
		Tracing:   Tracing{Verbosity: slog.LevelWarn, OutputFile: "stderr"},
		Telemetry: Telemetry{SampleRatio: 0.001, TroubleRate: 100, FileMaxSize: 256 << 20},
	})
}

func TestEveryHonouredOptionReachesItsField(t *testing.T) {
	config, err := loadFile(everyHonouredOption)
	if err != nil {
		t.Fatal(err)
	}
	for _, opt := range newTable().all {
		if opt.value != nil && opt.judge().verdict.kind == isHonoured && !strings.Contains(summary(config), opt.path+"=") {
			t.Errorf("%s is honoured, but this test does not set it", opt.path)
		}
	}
	ns, at := set[time.Duration], func(line, column int) Origin { return Origin{"a.xml", line, column} }
	wantConfig(t, config, Config{
		Domain: 3,
		Transport: network.Settings{
			Domain: 9,
			Ports: rtps.PortMapping{
				Base: 8000, DomainGain: 100, ParticipantGain: 4,
				MulticastMetaOffset: 2, MulticastDataOffset: 3, UnicastMetaOffset: 20, UnicastDataOffset: 21,
			},
			ParticipantIndex: 5, MaxAutoParticipantIndex: 20, HasPeers: true, NoUnicastSockets: true,
			Interfaces: []network.Interface{
				{Name: "eth0", Address: "192.0.2.0", Optional: true, Priority: new(int32(-1)), Multicast: new(true), AllowMulticast: network.MulticastNever, AllowSSM: true},
				{Autodetermine: true},
			},
			AllowMulticast: network.MulticastSPDPOnly, MulticastTimeToLive: 4,
			SPDPMulticastAddress: netip.MustParseAddr("239.1.1.1"), DefaultMulticastAddress: netip.MustParseAddr("239.2.2.2"),
			ReceiveBuffer: network.BufferSize{Min: 19, Max: 20}, SendBuffer: network.BufferSize{Min: 21, Max: 22},
			AssumeMulticastCapable: []string{"tun*", "wg0"}, DontRoute: true, ExternalNetworkAddress: "gateway", ExternalNetworkBits: 20,
			MulticastRecv: network.MulticastRecv{On: network.RecvListed, Addresses: []string{"192.0.2.7", "arm"}},
			TCP:           network.TCP{Listen: true, Port: 7000, ReadTimeout: 5 * time.Second, WriteTimeout: 6 * time.Second, AlwaysUsePeeraddrForUnicast: true},
			SSL: network.SSL{
				KeystoreFile: "me.pem", KeyPassphrase: "open", SkipVerification: true, SkipClientVerification: true,
				SelfSignedCertificates: true, AllowTLS12: true, Ciphers: "HIGH",
			},
		},
		General: General{
			MaxMessageSize: set(9000), MaxRexmitMessageSize: set(2048), FragmentSize: set(1024),
			RedundantNetworking: true, AddressCosts: AddressCosts{1, 2, 3, 4, 5, true}, FancyNames: true, NameSeed: "s",
		},
		InterfaceCosts: []AddressCosts{{11, 12, 13, 14, 15, false}, {1, 2, 3, 4, 5, true}},
		Partitioning: Partitioning{
			Ignored: []string{"local.*"}, Mappings: []PartitionMapping{{"*.video", 0}},
			Networks: []NetworkPartition{{"wired", []string{"239.3.3.3", "192.0.2.0"}, []string{"eth0"}, Origin{"a.xml", 9, 1}}},
		},
		Discovery: Discovery{
			Peers: []Peer{
				{"192.0.2.1", 7410, Origin{"a.xml", 3, 7}, set(Infinite)}, {"base", 0, Origin{"a.xml", 3, 7}, set(Infinite)},
				{"far", 0, Origin{"a.xml", 3, 65}, set(3 * time.Second)},
			},
			DiscoveredLocatorPruneDelay: 4 * time.Second,
			AddLocalhost:                set(false), LeaseDuration: set(time.Minute), SPDPInterval: set(2 * time.Second), Tag: "lab", TopicEndpoints: true,
		},
		Compatibility: Compatibility{SocketsNone, true, true, true, true},
		Internal: Internal{
			Watermarks:           Watermarks{WhcLow: set(1), WhcHighInit: set(2), WhcHigh: set(3)},
			WriterLingerDuration: ns(1), ResponsivenessTimeout: 2,
			HeartbeatInterval: HeartbeatInterval{Min: ns(3), MinSched: ns(4), Base: ns(5), Max: set(Infinite)},
			AckDelay:          ns(6), NackDelay: ns(7), AutoReschedNackDelay: ns(8), PreEmptiveAckDelay: ns(9), SPDPResponseMaxDelay: ns(10),
			RetransmitMerging: set(MergeAdaptive), RetransmitMergingPeriod: ns(11),
			MaxQueuedRexmitBytes: set(12), MaxQueuedRexmitMessages: set[uint32](13),
			BurstSize:          BurstSize{MaxRexmit: set(14), MaxInitTransmit: set[uint32](15), MaxFragsRexmitSample: set[uint32](16)},
			BuiltinEndpointSet: EndpointsMinimal, SquashParticipants: true,
			GenerateKeyhash: true, MaxSampleSize: set(17), WriteBatch: true, XmitLossiness: 18,
			DefragReliableMaxSamples: set[uint32](23), DefragUnreliableMaxSamples: set[uint32](24),
			PrimaryReorderMaxSamples: set[uint32](25), SecondaryReorderMaxSamples: set[uint32](26),
			MaxParticipants: 27, RediscoveryBlacklistDuration: 28, RediscoveryBlacklistEnforced: true,
			RetryOnRejectBestEffort: true, SPDPResponseToAll: true,
		},
		Tracing: Tracing{Verbosity: slog.LevelDebug, OutputFile: "gyre.log", AppendToFile: true, Categories: LogDiscovery | LogTCP, PacketCaptureFile: "gyre.pcap"},
		Plugins: Plugins{
			Transports: []Plugin{
				{
					Name: "quic", Command: "/opt/quic", Priority: 3, NoRings: true, SHA256: [32]byte{0xab}, HealthTimeout: time.Second, Origin: at(5, 1),
					Params: map[string]string{"Listen": ":7500", "Empty": ""}, ParamOrigins: map[string]Origin{"Listen": at(5, 173), "Empty": at(5, 207)},
				},
				{Name: "udp", Origin: at(6, 1), Params: map[string]string{}, ParamOrigins: map[string]Origin{}},
			},
			Discovery: []Plugin{{
				Name: "dns", Command: "d", SHA256: [32]byte{0xab}, HealthTimeout: time.Second, Origin: at(6, 24),
				Params: map[string]string{"Host": "h"}, ParamOrigins: map[string]Origin{"Host": at(6, 158)},
			}},
			QosPolicies: []Plugin{
				{
					Name: "rules", Command: "r", Topics: []string{"a*", "b"}, OnFailure: FailureDrops, SHA256: [32]byte{0xab}, HealthTimeout: time.Second,
					Origin: at(6, 191), Params: map[string]string{"Admit": "true"}, ParamOrigins: map[string]Origin{"Admit": at(6, 359)},
				},
				{Name: "rules", Topics: []string{"*"}, Origin: at(6, 396), Params: map[string]string{}, ParamOrigins: map[string]Origin{}},
			},
		},
		Telemetry: Telemetry{
			Endpoint: "https://localhost:4317", File: "spans.jsonl", SampleRatio: 0.5, ServiceName: "arm",
			SampleRatioIsSet: true, TroubleRate: 7, FileMaxSize: 1 << 20, Prometheus: ListenRange{"::1", 9464, 9470},
		},
		Collector: Collector{
			GRPC: true, NoMetrics: true, Interval: 5 * time.Second, Headers: map[string]string{"authorization": "Bearer x"},
			CA: "ca.pem", Certificate: "me.pem", Key: "me.key",
		},
	})
}

func TestTableIsComplete(t *testing.T) {
	table := newTable()
	if len(table.all) != len(table.byPath) {
		t.Error("a path is declared twice, or a group after its members")
	}
	for _, opt := range table.all {
		_, hasDefault := opt.defaultValue()
		switch {
		case opt.movedTo != "" && table.byPath[opt.movedTo] == nil:
			t.Errorf("%s has moved to nowhere", opt.path)
		case opt.value != nil && opt.help == "":
			t.Errorf("%s has no help", opt.path)
		case opt.value != nil && !opt.required && !hasDefault:
			t.Errorf("%s has an invalid default", opt.path)
		}
	}
}

func TestXMLLoadsToTheSameEntries(t *testing.T) {
	config := mustLoadInline(t, everyHonouredOption+
		"<Threads><Thread Name='a'><Sch><Cl>realtime</></></><Thread Name='b'><Sch><Cl>timeshare")
	document, err := config.XML()
	if err != nil {
		t.Fatal(err)
	}
	again := mustLoadInline(t, document)
	// Groups that were split are joined, so only the order within an option is kept.
	valuesByPath := func(c *Config) map[string][]string {
		values := map[string][]string{}
		for _, e := range c.Entries() {
			values[e.Path] = append(values[e.Path], e.Value)
		}
		return values
	}
	if again.Domain != config.Domain || !reflect.DeepEqual(valuesByPath(again), valuesByPath(config)) {
		t.Errorf("got %s\nwant %s", summary(again), summary(config))
	}
}
