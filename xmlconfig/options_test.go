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

const everyHonouredOption = `<CycloneDDS><Domain Id="3">
<Discovery><Peers AddLocalhost="false">
<Peer Address="udp/192.0.2.1:7410,base"/></Peers></Discovery>
<Plugins>
<Transport Name="quic" Command="/opt/quic"><Param Name="Listen">:7500</Param><Param Name="Empty"/></Transport>
<Transport Name="udp"/></Plugins>
<General>
  <Interfaces>
    <NetworkInterface name="eth0" address="192.0.2.0" presence_required="false" priority="-1" multicast="true"/>
    <NetworkInterface autodetermine="true"/>
  </Interfaces>
  <NetworkInterfaceAddress>auto</NetworkInterfaceAddress>
  <MaxMessageSize>9000B</MaxMessageSize><MaxRexmitMessageSize>2kB</MaxRexmitMessageSize><FragmentSize>1KiB</FragmentSize>
  <AllowMulticast>spdp</AllowMulticast><EnableMulticastLoopback>false</EnableMulticastLoopback>
  <MulticastTimeToLive>4</MulticastTimeToLive>
</General>
<Discovery>
  <LeaseDuration>1min</LeaseDuration><SPDPInterval>2s</SPDPInterval><Tag>lab</Tag><ExternalDomainId>9</ExternalDomainId>
  <EnableTopicDiscoveryEndpoints>true</EnableTopicDiscoveryEndpoints>
  <ParticipantIndex>5</ParticipantIndex><MaxAutoParticipantIndex>20</MaxAutoParticipantIndex>
  <SPDPMulticastAddress>239.1.1.1</SPDPMulticastAddress><DefaultMulticastAddress>239.2.2.2</DefaultMulticastAddress>
  <Ports>
    <Base>8000</Base><DomainGain>100</DomainGain><ParticipantGain>4</ParticipantGain>
    <MulticastMetaOffset>2</MulticastMetaOffset><MulticastDataOffset>3</MulticastDataOffset>
    <UnicastMetaOffset>20</UnicastMetaOffset><UnicastDataOffset>21</UnicastDataOffset>
  </Ports>
</Discovery>
<Compatibility><ManySocketsMode>none</ManySocketsMode></Compatibility>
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
</Internal>
<Tracing><Verbosity>fine</Verbosity><OutputFile>gyre.log</OutputFile><AppendToFile>true</AppendToFile></Tracing>
<Telemetry>
  <Endpoint>http://localhost:4318</Endpoint><File>spans.jsonl</File><SampleRatio>0.5</SampleRatio><ServiceName>arm</ServiceName>
</Telemetry>
</Domain></CycloneDDS>`

func wantConfig(t *testing.T, got *Config, want Config) {
	t.Helper()
	want.assignments = got.assignments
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
		},
		Internal:  Internal{ResponsivenessTimeout: Infinite, Watermarks: Watermarks{WhcAdaptive: true}},
		Tracing:   Tracing{Verbosity: slog.LevelWarn, OutputFile: "stderr"},
		Telemetry: Telemetry{SampleRatio: 0.001},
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
	ns := set[time.Duration]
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
				{Name: "eth0", Address: "192.0.2.0", Optional: true, Priority: new(int32(-1)), Multicast: new(true)},
				{Autodetermine: true},
			},
			AllowMulticast: network.MulticastSPDPOnly, MulticastTimeToLive: 4,
			SPDPMulticastAddress: netip.MustParseAddr("239.1.1.1"), DefaultMulticastAddress: netip.MustParseAddr("239.2.2.2"),
			ReceiveBuffer: network.BufferSize{Min: 19, Max: 20}, SendBuffer: network.BufferSize{Min: 21, Max: 22},
		},
		General: General{MaxMessageSize: set(9000), MaxRexmitMessageSize: set(2048), FragmentSize: set(1024)},
		Discovery: Discovery{
			Peers:        []Peer{{"192.0.2.1", 7410, Origin{"a.xml", 3, 7}}, {"base", 0, Origin{"a.xml", 3, 7}}},
			AddLocalhost: set(false), LeaseDuration: set(time.Minute), SPDPInterval: set(2 * time.Second), Tag: "lab", TopicEndpoints: true,
		},
		Compatibility: Compatibility{ManySocketsMode: SocketsNone},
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
		},
		Tracing: Tracing{Verbosity: slog.LevelDebug, OutputFile: "gyre.log", AppendToFile: true},
		Plugins: Plugins{Transports: []Plugin{
			{"quic", "/opt/quic", map[string]string{"Listen": ":7500", "Empty": ""}, Origin{"a.xml", 5, 1}},
			{"udp", "", map[string]string{}, Origin{"a.xml", 6, 1}},
		}},
		Telemetry: Telemetry{"http://localhost:4318", "spans.jsonl", 0.5, "arm"},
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
