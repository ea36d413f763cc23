package xmlconfig

import (
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"testing"

	"github.com/gyredds/gyre/rtps/network"
)

func TestValues(t *testing.T) {
	const (
		bytes    = "<General><MaxMessageSize>"
		lease    = "<Discovery><LeaseDuration>"
		interval = "<Internal><HeartbeatInterval>"
	)
	for _, test := range []struct{ list, want, warning string }{
		{bytes + "1.5 kB", "1536", ""},
		{bytes + "1e3B", "1000", ""},
		{bytes + "0", "0", ""},
		{bytes + "1400", "1400", "it is read as 1400 B"},
		{bytes + "10mb", "10485760", "MB is written mb, which Cyclone DDS rejects"},
		{lease + "5", "5000000", "it is read as 5 ms"},
		{lease + "1 hr", "3600000000000", ""},
		{lease + "1.6ns", "2", ""},
		{interval + "INF", "inf", ""},
		{"<Internal><RetransmitMergingPeriod>5", "5000", "it is read as 5 us"},
		{"<Internal><SocketSendBufferSize min=' 1kB'/>", "1024", "space around it"},
		{"<Discovery><MaxAutoParticipantIndex>010", "10", ""},
		{"<Compatibility><ManySocketsMode>True", "many", ""},
		{"<General><AllowMulticast>SPDP, asm", "spdp,asm", "spaces in it"},
		{"<General><AllowMulticast>ssm,false,asm", "asm,ssm", ""},
		{"<General><AllowMulticast>asm,ssm,spdp", "true", ""},
		{"<Discovery><SPDPMulticastAddress>239.1.1.1:7400", "239.1.1.1:7400", "the port of 239.1.1.1:7400 is not used"},
	} {
		t.Run(test.list, func(t *testing.T) {
			config := mustLoadInline(t, test.list)
			if got := config.Entries()[0].Value; got != test.want {
				t.Errorf("got %s, want %s", got, test.want)
			}
			wantWarnings(t, config, lines(test.warning)...)
		})
	}
	for list, want := range map[string]string{
		bytes + "2GB":                           "2GB is outside the range 0 to 2147483647 B",
		bytes + "-1B":                           "outside the range",
		bytes + "10k":                           `got "10k", expected a size in B, kB`,
		bytes + "1,5kB":                         "expected a size",
		lease + "inf":                           "expected a duration",
		lease + "2hr":                           "outside the range 0 to 1 hr",
		interval + "5":                          "expected a duration in ns, us, ms, s, min, hr or day, or inf",
		interval + "1e30s":                      "outside the range",
		"<General><DontRoute>1":                 `got "1", expected true or false`,
		"<General><MulticastTimeToLive>256":     "an integer from 0 to 255",
		"<General><AllowMulticast>default,spdp": "expected a list",
		"<Discovery><ParticipantIndex>-1":       "auto, none or default",
		"<Telemetry><Prometheus>9464":           "an address such as 127.0.0.1:9464",
		"<Telemetry><Prometheus>:9464-9000":     "an address such as 127.0.0.1:9464",
		"<Telemetry><Header Name='a b'>x":       "the name of an HTTP header",
		"<Telemetry><Header Name='a'>x&#10;y":   "one line of ASCII",
		"<Telemetry><Endpoint Signals='metrics'>http://a/v1/traces":       "for another signal",
		"<Telemetry><TLS><Key>k":                                          "both a Certificate and a Key",
		"<Telemetry><Endpoint>http://a</><TLS><CA>c":                      "not an https:// URL",
		"<Telemetry><SampleRatio>NaN":                                     "a number from 0 to 1",
		"<Telemetry><Endpoint>localhost:4318":                             "expected an http:// or https:// URL",
		"<Plugins><Transport Name='builtin' DataPath='grpc'/>":            "takes only a Priority",
		"<Plugins><QosPolicy Name='a' Sha256='abcd'/>":                    "expected 64 hexadecimal digits",
		"<Plugins><QosPolicy Name='a' Topics=','/>":                       "Topics has no pattern",
		"<Part><Part><Part DCPS='*.*' Net='x'/>":                          `there is no NetworkPartition named "x"`,
		"<Part><Net><Net Name='a' A=''/><Net Name='A' A=''/>":             "is defined twice, first at inline-1:1:12",
		"<Plugins><Transport Name='a'/><Transport Name='a'/>":             "transport plugin a is declared twice, first at inline-1:1:10",
		"<Plugins><Transport Name='a'><Param Name='p'/><Param Name='p'/>": "Param p is given twice",
		"<Internal><Watermarks><WhcLow>2MB</><WhcHigh>1MB":                "WhcHigh (1048576 B) is less than WhcLow (2097152 B)",
	} {
		t.Run(list, func(t *testing.T) {
			_, err := loadInline(list, nil)
			wantErrors(t, err, want)
		})
	}
}

func TestAllowMulticast(t *testing.T) {
	for text, want := range map[string]allowedMulticast{
		"default": {network.MulticastDefault, false}, "false": {network.MulticastNever, false}, "ssm": {network.MulticastNever, true},
		"spdp": {network.MulticastSPDPOnly, false}, "asm,ssm": {network.MulticastDataOnly, true},
		"true": {network.MulticastAlways, true}, "asm,spdp": {network.MulticastAlways, false},
	} {
		settings := mustLoadInline(t, "<General><AllowMulticast>"+text).Transport
		if got := (allowedMulticast{settings.AllowMulticast, settings.AllowSSM}); got != want {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

func TestAnUnspecifiedGroupRulesItsMulticastOut(t *testing.T) {
	for list, want := range map[string]network.MulticastUse{
		"<Disc><SPDPMulticast>0.0.0.0":                               network.MulticastNever,
		"<Disc><SPDPMulticast>0.0.0.0</><DefaultMulticast>239.1.1.1": network.MulticastDataOnly,
		"<Disc><DefaultMulticast>0.0.0.0":                            network.MulticastSPDPOnly,
	} {
		if config := mustLoadInline(t, list); config.Transport.AllowMulticast != want || config.Refused() != nil {
			t.Errorf("%s: got %d and %v, want %d", list, config.Transport.AllowMulticast, config.Refused(), want)
		}
	}
}

func TestProtocolChoice(t *testing.T) {
	for list, want := range map[string]network.Protocol{
		"<Gen><Transport>default": network.UDP4, "<Gen><Transport>udp6": network.UDP6, "<Gen><Transport>none": network.NoNetwork,
		"<Gen><UseIPv6>true": network.UDP6, "<TCP><Enable>true": network.TCP4, "<TCP><Enable>true</></><Gen><UseIPv6>true": network.TCP6,
		"<TCP><Enable>true</></><Gen><Transport>tcp6": network.TCP6,
	} {
		if config := mustLoadInline(t, list); config.Transport.Protocol != want || config.Refused() != nil {
			t.Errorf("%s: got %d and %v, want %d", list, config.Transport.Protocol, config.Refused(), want)
		}
	}
}

func TestALaterSourceCanChooseIPv6(t *testing.T) {
	config := mustLoadInline(t, "<Disc><Peers><Peer a='fd00::1,[fd00::2]:7,udp6/[fd00::3],10.0.0.1'/></></>,<Gen><Transport>udp6")
	var peers []string
	for _, p := range config.Discovery.Peers {
		peers = append(peers, fmt.Sprint(p.Host, " ", p.Port))
	}
	got := fmt.Sprint(peers, config.Transport.SPDPMulticastAddress, config.Transport.DefaultMulticastAddress)
	if want := "[fd00::1 0 fd00::2 7 fd00::3 0] ff02::ffff:efff:1 ff02::ffff:efff:1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	wantWarnings(t, config, `"10.0.0.1" is skipped: it is IPv4`)
}

func TestVerbosityAndCategoriesAddUp(t *testing.T) {
	for list, want := range map[string]verbosity{
		"<Tr><V>config":                            {slog.LevelInfo, LogConfig},
		"<Tr><C>whc,Discovery":                     {slog.LevelWarn, LogThrottle | LogDiscovery},
		"<Tr><C>tcp</></>,<Tr><C>info":             {slog.LevelInfo, LogTCP},
		"<Tr><C>trace,-traffic,-data</><V>severe":  {slog.LevelError, LogConfig | LogDiscovery | LogThrottle | LogTCP},
		"<Tr><V>fine</></>,<Tr><C>-info,-config":   {slog.LevelWarn, LogDiscovery},
		"<Tr><V>finest</></>,<Tr><V>warning</></>": {level: slog.LevelWarn},
	} {
		tracing := mustLoadInline(t, list).Tracing
		if got := (verbosity{tracing.Verbosity, tracing.Categories}); got != want {
			t.Errorf("%s: got %v, want %v", list, got, want)
		}
	}
}

func TestUnusablePeersAreSkipped(t *testing.T) {
	config := mustLoadInline(t, "<Disc><Peers><Peer a=''/><Peer a='10.0.0.0/8,tcp/h:1,[::1]:7,fe80::1,h:0,two words'/>")
	if config.Transport.HasPeers {
		t.Errorf("got peers %v", config.Discovery.Peers)
	}
	wantWarnings(t, config, "not a network", "transport prefix", "IPv6", "IPv6", "port must be", "neither an IP address nor a host name")
}

func TestNetworkInterfaceAddressSelectsInterfaces(t *testing.T) {
	config := mustLoadInline(t, "<General><NetworkInterfaceAddress>eth0,10.0.0.1")
	if want := []network.Interface{{Name: "eth0"}, {Address: "10.0.0.1"}}; !reflect.DeepEqual(config.Transport.Interfaces, want) {
		t.Errorf("got %+v, want %+v", config.Transport.Interfaces, want)
	}
	wantWarnings(t, config, "deprecated")
}

func TestLogFileNeedsVerbosity(t *testing.T) {
	config := mustLoadInline(t, "<Tracing><Verbosity>none</><OutputFile>/absent/dds.log")
	if config.Tracing.OutputFile != "stderr" {
		t.Errorf("the log goes to %s", config.Tracing.OutputFile)
	}
	wantWarnings(t, config, "Tracing/OutputFile is not used")
}

func TestWarnings(t *testing.T) {
	for list, want := range map[string][]string{
		"<General><Transport>udp</><UseIPv6>false</><DontRoute>false</></><Compat><Standards>lax":  nil,
		"<Partitioning><NetworkPartitions/></><TCP><Enable>false</></><SharedMemory><Enable>false": nil,
		"<Internal><Watermarks><WhcHighInit>default</><WhcHigh>10kB":                               nil,

		"<Internal><Watermarks><WhcHigh>10kB":                                  {"WhcHigh conflicts with Cyclone's default WhcHighInit of 30720 B"},
		"<Internal><Watermarks><WhcLow>1MB":                                    {"WhcLow conflicts with Cyclone's default WhcHighInit"},
		"<Gen><Transport>none</></><Plugins><Discovery Name='dns'/>":           {"no discovery plugin is launched"},
		"<Tracing><Category>timing,plist,-shm":                                 {"Gyre logs nothing under timing or plist"},
		"<Gen><Transport>tcp</></><Compat><Many>many":                          {"Compatibility/ManySocketsMode is not needed"},
		"<SharedMemory><Enable>true</><Prefix>p":                               {"SharedMemory: Gyre has no shared-memory transport"},
		"<Threads><Thread Name='recv'><StackSize>1MB</></><Thread Name='gc'/>": {"inline-1:1:10: Threads is not needed"},
		"<Internal><LateAckMode>false":                                         {"Internal/LateAckMode is not needed"},
	} {
		t.Run(list, func(t *testing.T) {
			config := mustLoadInline(t, list)
			wantWarnings(t, config, want...)
			if err := config.Refused(); err != nil {
				t.Error(err)
			}
		})
	}
}

const minimalSecurity = "<Security><Authentication><IdentityCA>file:ca</><IdentityCertificate>file:me</>"

func TestRefusals(t *testing.T) {
	const nics = "<General><Interfaces>"
	for list, want := range map[string]string{
		minimalSecurity + "<PrivateKey>file:key":                                         "inline-1:1:1: Security is refused",
		"<Discovery><SPDPMulticastAddress>1.2.3.4":                                       "is not a multicast address",
		"<Discovery><SPDPMulticastAddress>232.1.1.1":                                     "cannot be source-specific",
		"<General><ExternalNetworkAddress>0.0.0.0":                                       "not the address of a host",
		"<General><ExternalNetworkAddress>fd00::1":                                       "it is IPv6",
		"<Compat><Many>none</></><Disc><ParticipantIndex>3":                              "must be none or default",
		"<General><Transport>raweth":                                                     `General/Transport "raweth" is refused`,
		"<General><Transport>udp</><UseIPv6>true":                                        "General/UseIPv6 contradicts the General/Transport at inline-1:1:10",
		"<General><ExternalNetworkMask>255.0.255.0":                                      "is not an IPv4 mask",
		"<SSL><Enable>true":                                                              "only the built-in TCP transport has TLS",
		"<SSL><Enable>true</></><TCP><Enable>true</></><Plugins><Transport Name='tcp'/>": "only the built-in TCP transport has TLS",
		"<Part><Net><Net Name='a' Address='239.1.1.1:7'/>":                               "neither an IP address nor a host name",
		"<Discovery><SPDPMulticastAddress>ff02::1":                                       "needs the General/Transport udp6",
		nics + "<Net address='::1'/>":                                                    "needs the General/Transport udp6",
		nics + "<Net/>":                                                                  "needs a name, an address or",
		nics + "<Net name='lo' autodetermine='true'/>":                                   "cannot also have a name",
		nics + "<Net name='lo'/><Net name='lo'/>":                                        "lo is selected twice, first at inline-1:1:22",
		nics + "<Net name='lo'/></><NetworkInterface>lo":                                 "cannot be combined",
	} {
		t.Run(list, func(t *testing.T) { wantErrors(t, mustLoadInline(t, list).Refused(), want) })
	}
	if err := mustLoadInline(t, "<General><Transport>raweth</></>,<General><Transport>udp").Refused(); err != nil {
		t.Errorf("an overridden value is still refused: %v", err)
	}
}

func TestSecretsAreMasked(t *testing.T) {
	config := mustLoadInline(t, minimalSecurity+"<PrivateKey>data:,hunter2</><Password>hunter2</></></>"+
		"<SSL><KeyPassphrase>hunter2</></>"+
		"<Telemetry><Endpoint>https://me:hunter2@collector</><Header Name='x'>hunter2</></>"+
		"<Plugins><Transport Name='a'><Param Name='AuthToken'>hunter2</><Param Name='URL'>me:hunter2@broker</><Param Name='Listen'>visible")
	document, err := config.XML()
	if err != nil {
		t.Fatal(err)
	}
	shown := fmt.Sprint(config.Entries(), config.Warnings, config.Refused(), document, config.Transport)
	if strings.Contains(shown, "hunter2") || !strings.Contains(shown, "visible") {
		t.Errorf("shown: %s", shown)
	}
	if got := config.Plugins.Transports[0].Params["AuthToken"]; got != "hunter2" {
		t.Errorf("the plugin is given %q", got)
	}
}

func TestASyntaxErrorQuotesNoSecret(t *testing.T) {
	if _, err := loadInline("<SSL><KeyPassphrase>a&hunter2", nil); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}

func TestDifferencesSeeThroughTheMask(t *testing.T) {
	const same = "<Disc><Peers><Peer a='a'/></></>"
	a, b := mustLoadInline(t, same+"<Disc><Tag>t</></><SSL><KeyP>one"), mustLoadInline(t, same+same+"<Gen><DontRoute>true</></><SSL><KeyP>two")
	const want = "[Discovery/Peers/Peer[@Address] Discovery/Tag General/DontRoute SSL/KeyPassphrase] []"
	if got := fmt.Sprint(a.Differences(b), a.Differences(a)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
