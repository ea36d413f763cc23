package xmlconfig

import (
	"fmt"
	"os"
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestSourcesAreLayered(t *testing.T) {
	disk := files{"/etc/a.xml": inDomain("<Discovery><Tag>file</Tag><Peers><Peer Address='a'/></Peers><SPDPInterval>1s</SPDPInterval></Discovery>")}
	vars := env{"CYCLONEDDS_URI": "file:///etc/a.xml", "GYRE_URI": "<Disc><Ta>gyre</><SPDPI>default</><Peers><Peer a='b'/>"}

	config, err := load(Request{Getenv: vars.get}, disk.read)
	if err != nil {
		t.Fatal(err)
	}
	const want = "Discovery/Peers/Peer[@Address]=a Discovery/Tag=gyre Discovery/SPDPInterval=default Discovery/Peers/Peer[@Address]=b"
	if got := summary(config); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	if tag := config.Entries()[1]; tag.Origin.String() != "GYRE_URI:1:7" || tag.Overrode.String() != "/etc/a.xml:1:32" {
		t.Errorf("the tag is from %v and overrode %v", tag.Origin, tag.Overrode)
	}
	if config.Discovery.SPDPInterval.IsSet {
		t.Error("a later default left the earlier interval in force")
	}

	config, err = load(Request{Sources: []string{"<Disc><Ta>explicit"}, Getenv: vars.get}, disk.read)
	if err != nil || summary(config) != "Discovery/Tag=explicit" {
		t.Errorf("explicit sources did not replace the environment's: %+v, %v", config, err)
	}
}

func TestDomainChoice(t *testing.T) {
	domain := func(id, tag string) string { return "<Domain Id='" + id + "'><Disc><Ta>" + tag + "</></></>" }
	for name, test := range map[string]struct {
		list     string
		wanted   *rtps.DomainID
		ros      string
		want     string // domain and tag
		warnings []string
	}{
		"zero at last":        {list: domain("ANY", "a"), want: "0 a"},
		"ROS_DOMAIN_ID":       {list: domain("any", "${CYCLONEDDS_DOMAIN_ID}"), ros: "7", want: "7 7"},
		"first number":        {list: domain("any", "a") + domain("4", "b") + domain("5", "c"), want: "4 b"},
		"later any wins":      {list: domain("4", "b") + domain("any", "a"), want: "4 a"},
		"number over ROS":     {list: domain("4", "b"), ros: "7", want: "4 b", warnings: []string{"although ROS_DOMAIN_ID is 7"}},
		"variable":            {list: domain("${ROS_DOMAIN_ID}", "b"), ros: "7", want: "7 b"},
		"wanted":              {list: domain("4", "b") + domain("5", "c"), wanted: new(rtps.DomainID(5)), ros: "7", want: "5 c"},
		"wanted but absent":   {list: domain("4", "b"), wanted: new(rtps.DomainID(5)), want: "5 ", warnings: []string{"no Domain element applies to domain 5"}},
		"others go unchecked": {list: domain("4", "b") + "<Domain Id='5'><Bogus/>", want: "4 b"},
		"Id element":          {list: "<Domain><Id>9</Id><Disc><Ta>a", want: "9 a", warnings: []string{"<Id> is deprecated"}},
	} {
		t.Run(name, func(t *testing.T) {
			config, err := Load(Request{Sources: []string{test.list}, Domain: test.wanted, Getenv: env{"ROS_DOMAIN_ID": test.ros}.get})
			if err != nil {
				t.Fatal(err)
			}
			if got := fmt.Sprint(config.Domain, " ", config.Discovery.Tag); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
			wantWarnings(t, config, test.warnings...)
		})
	}
}

func TestFaultyDomains(t *testing.T) {
	for _, test := range []struct{ list, ros, want string }{
		{"<Domain Id='1,2'/>", "", `inline-1:1:9: Domain Id: "1,2" is not a domain number`},
		{"<Domain Id='1'><Id>2", "", "Domain Id is both 1 and 2"},
		{"<Domain Id='233'/>", "", "inline-1:1:9: domain 233 with participant index 0 maps to port 65650"},
		{"", "seven", `ROS_DOMAIN_ID: "seven" is not a domain number`},
	} {
		_, err := loadInline(test.list, env{"ROS_DOMAIN_ID": test.ros})
		wantErrors(t, err, test.want)
	}
}

func TestOldLayouts(t *testing.T) {
	config, err := loadFile(`<CycloneDDS>
<Discovery><Tag>a</Tag></Discovery>
<DDSI2E><Unsupported>
<MinimumSocketReceiveBufferSize>1MB</MinimumSocketReceiveBufferSize>
</Unsupported></DDSI2E></CycloneDDS>`)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := summary(config), "Discovery/Tag=a Internal/SocketReceiveBufferSize[@min]=1048576"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	wantWarnings(t, config,
		"a.xml:2:1: <Discovery> outside <Domain> is deprecated",
		"a.xml:3:1: <DDSI2E> is an old name for <Domain>",
		"a.xml:3:9: Unsupported is an old name for Internal",
		"a.xml:4:1: Internal/MinimumSocketReceiveBufferSize is an old name for Internal/SocketReceiveBufferSize[@min]")
}

func TestVariables(t *testing.T) {
	vars := env{"A": "a", "MARKUP": "<b>${A}"}
	for text, want := range map[string]string{
		"${A}-${NONE}-$A":            "a--$A",
		"${A:-x}${NONE:-x}":          "ax",
		"${A:+x}${NONE:+y}":          "x",
		"${NONE:-${NONE:-[${A:?}]}}": "[a]",
		"${A-x}":                     "",
		"${MARKUP}":                  "<b>${A}",
		"${CYCLONEDDS_PID} ${$}":     fmt.Sprint(os.Getpid(), os.Getpid()),
	} {
		config, err := loadInline("<Disc><Tag>"+text, vars)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if config.Discovery.Tag != want {
			t.Errorf("%s: got %q, want %q", text, config.Discovery.Tag, want)
		}
	}
	for text, want := range map[string]string{
		"${NONE:?set it first}": "variable NONE: set it first",
		"${A:=x}":               "must be followed by -, + or ?",
		"${A":                   "no closing brace",
		"${NONE}":               "${NONE} expands to nothing",
	} {
		_, err := loadInline("<Gen><DontRoute>"+text, vars)
		wantErrors(t, err, want)
	}
}

func BenchmarkLoad(b *testing.B) {
	usual := inDomain(`
  <General>
    <Interfaces><NetworkInterface name="eth0" priority="default" multicast="default"/></Interfaces>
    <AllowMulticast>spdp</AllowMulticast><MaxMessageSize>65500B</MaxMessageSize>
  </General>
  <Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer Address="base"/></Peers></Discovery>
  <Internal><SocketReceiveBufferSize min="10MB"/><Watermarks><WhcHigh>500kB</WhcHigh></Watermarks></Internal>`)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := loadFile(usual); err != nil {
			b.Fatal(err)
		}
	}
}
