package xmlconfig

import (
	"fmt"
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
		bytes + "2GB":                              "2GB is outside the range 0 to 2147483647 B",
		bytes + "-1B":                              "outside the range",
		bytes + "10k":                              `got "10k", expected a size in B, kB`,
		bytes + "1,5kB":                            "expected a size",
		lease + "inf":                              "expected a duration",
		lease + "2hr":                              "outside the range 0 to 1 hr",
		interval + "5":                             "expected a duration in ns, us, ms, s, min, hr or day, or inf",
		interval + "1e30s":                         "outside the range",
		"<General><DontRoute>1":                    `got "1", expected true or false`,
		"<General><MulticastTimeToLive>256":        "an integer from 0 to 255",
		"<General><AllowMulticast>default,spdp":    "expected a list",
		"<Discovery><ParticipantIndex>-1":          "auto, none or default",
		"<Discovery><SPDPMulticastAddress>1.2.3.4": "expected a multicast address",
		"<Telemetry><SampleRatio>NaN":              "a number from 0 to 1",
		"<Telemetry><Endpoint>localhost:4318":      "expected an http:// or https:// URL",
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
	for text, want := range map[string]network.MulticastUse{
		"default": network.MulticastDefault, "false": network.MulticastNever, "ssm": network.MulticastNever,
		"spdp": network.MulticastSPDPOnly, "asm,ssm": network.MulticastDataOnly,
		"true": network.MulticastAlways, "asm,spdp": network.MulticastAlways,
	} {
		if got := mustLoadInline(t, "<General><AllowMulticast>"+text).Transport.AllowMulticast; got != want {
			t.Errorf("%s: got %d, want %d", text, got, want)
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
		"<Compat><Standards>strict":                                            {`Gyre does not act on Compatibility/StandardsConformance "strict": Gyre is always lax`},
		"<SharedMemory><Enable>true</><Prefix>p":                               {"Gyre does not act on SharedMemory: there is no shared-memory"},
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
		minimalSecurity + "<PrivateKey>file:key":         "inline-1:1:1: Security is refused",
		"<General><Transport>udp6":                       `General/Transport "udp6" is refused`,
		"<General><ExternalNetworkAddress>192.0.2.1":     "General/ExternalNetworkAddress",
		"<SSL><Enable>true":                              "SSL/Enable",
		"<Partitioning><Ignored><Ignored DCPS='*.*'/>":   "Partitioning is refused",
		"<Discovery><SPDPMulticastAddress>ff02::1":       "no IPv6",
		nics + "<Net address='::1'/>":                    "no IPv6",
		nics + "<Net/>":                                  "needs a name, an address or",
		nics + "<Net name='lo' autodetermine='true'/>":   "cannot also have a name",
		nics + "<Net name='lo'/><Net name='lo'/>":        "lo is selected twice, first at inline-1:1:22",
		nics + "<Net name='lo'/></><NetworkInterface>lo": "cannot be combined",
	} {
		t.Run(list, func(t *testing.T) { wantErrors(t, mustLoadInline(t, list).Refused(), want) })
	}
	if err := mustLoadInline(t, "<General><Transport>udp6</></>,<General><Transport>udp").Refused(); err != nil {
		t.Errorf("an overridden value is still refused: %v", err)
	}
}

func TestSecretsAreMasked(t *testing.T) {
	config := mustLoadInline(t, minimalSecurity+"<PrivateKey>data:,hunter2</><Password>hunter2</></></>"+
		"<SSL><KeyPassphrase>hunter2</></>"+
		"<Telemetry><Endpoint>https://me:hunter2@collector</></>"+
		"<Plugins><Transport Name='a'><Param Name='AuthToken'>hunter2</><Param Name='Listen'>visible")
	document, err := config.XML()
	if err != nil {
		t.Fatal(err)
	}
	shown := fmt.Sprint(config.Entries(), config.Warnings, config.Refused(), document)
	if strings.Contains(shown, "hunter2") || !strings.Contains(shown, "visible") {
		t.Errorf("shown: %s", shown)
	}
	if got := config.Plugins.Transports[0].Params["AuthToken"]; got != "hunter2" {
		t.Errorf("the plugin is given %q", got)
	}
}
