package xmlconfig

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestInlineForms(t *testing.T) {
	for list, want := range map[string]string{
		"":       "",
		" ,\n, ": "",
		inDomain("<Discovery><Tag>a,b</Tag></Discovery>"):      "Discovery/Tag=a,b",
		"<Domain><Discovery><Tag>x</Tag></Discovery></Domain>": "Discovery/Tag=x",
		"<CycloneDDS><Disc><Ta>x":                              "Discovery/Tag=x",
		"<CycloneDDS><Dom i='any'><Disc><Ta>x":                 "Discovery/Tag=x",
		"<DISCOVERY><tag>x</></>":                              "Discovery/Tag=x",
		"<Disc><Ta>x</></>,<Disc><Ta>y":                        "Discovery/Tag=y",
		"<Disc><Ta>x</></><Disc><Ta>y":                         "Discovery/Tag=y",
		"<?xml version='1.0'?><!-- a, b --><Disc><Ta>x":        "Discovery/Tag=x",
		"<Disc><Peers><Peer a='h/>'/></></>, <Disc><Ta>x":      "Discovery/Peers/Peer[@Address]=h/> Discovery/Tag=x",
		"<Gen><DontRoute/>":                                    "",
		"<P><Ig><Ig d='a.b'/>":                                 "Partitioning/IgnoredPartitions/IgnoredPartition[@DCPSPartitionTopic]=a.b",
		"<Tel><Sample>1":                                       "Telemetry/SampleRatio=1",
	} {
		t.Run(list, func(t *testing.T) {
			if got := summary(mustLoadInline(t, list)); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestCycloneDialect(t *testing.T) {
	tag := func(text string) string { return inDomain("<Discovery><Tag>" + text + "</Tag></Discovery>") }
	for name, test := range map[string]struct{ file, want string }{
		"comment before declaration": {`<!-- c --><?xml version="1.1" encoding="UTF-16"?>` + tag("x"), "Discovery/Tag=x"},
		"dashes in a comment":        {tag("a<!-- -- <b> --->b"), "Discovery/Tag=ab"},
		"doctype":                    {`<!DOCTYPE x [<!-- ' --><!ENTITY e "]>">]>` + tag("x"), "Discovery/Tag=x"},
		"references and CDATA":       {tag(" &lt;&#65;<![CDATA[<!--&-->]]>]]> "), "Discovery/Tag=<A<!--&-->]]>"},
		"raw bracket, no space": {
			inDomain(`<General><Interfaces><NetworkInterface name="<a>"priority='1'/></Interfaces></General>`),
			"General/Interfaces/NetworkInterface[@name]=<a> General/Interfaces/NetworkInterface[@priority]=1",
		},
		"namespaces on the root": {`<CycloneDDS xmlns="u" xmlns:xsi="v" xsi:schemaLocation="w"/>`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			config, err := loadFile(test.file)
			if err != nil {
				t.Fatal(err)
			}
			if got := summary(config); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
			wantWarnings(t, config)
		})
	}
}

func TestEmptyFileIsAcceptedWithAWarning(t *testing.T) {
	config, err := loadFile("")
	if err != nil {
		t.Fatal(err)
	}
	wantWarnings(t, config, "a.xml:1:1: the file has no elements")
}

func TestEncodings(t *testing.T) {
	for name, test := range map[string]struct {
		enc           encoding.Encoding
		declared, tag string
		warnings      []string
	}{
		"UTF-8 with mark":     {unicode.UTF8BOM, "UTF-8", "café", []string{"byte order mark, which Cyclone DDS rejects"}},
		"UTF-8 misdeclared":   {unicode.UTF8, "ISO-8859-1", "café", nil},
		"UTF-16LE":            {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-8", "café", []string{"UTF-16"}},
		"UTF-16BE unmarked":   {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16", "café", []string{"UTF-16"}},
		"UTF-32LE":            {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32", "café", []string{"UTF-32"}},
		"Latin-1":             {charmap.ISO8859_1, "ISO-8859-1", "café", nil},
		"Latin-1 misdeclared": {charmap.ISO8859_1, "UTF-8", "café", []string{"not valid UTF-8"}},
		"Shift JIS":           {japanese.ShiftJIS, "Shift_JIS", "工場", nil},
	} {
		t.Run(name, func(t *testing.T) {
			file, err := test.enc.NewEncoder().String(fmt.Sprintf("<?xml version='1.0' encoding=%q?>\r\n", test.declared) +
				inDomain("<Discovery>\r\n  <Tag>"+test.tag+"</Tag></Discovery>"))
			if err != nil {
				t.Fatal(err)
			}
			config, err := loadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			if got := config.Entries()[0]; got.Value != test.tag || got.Origin.String() != "a.xml:3:3" {
				t.Errorf("got %+v, want %s at a.xml:3:3", got, test.tag)
			}
			wantWarnings(t, config, test.warnings...)
		})
	}
}

func TestFaultyFiles(t *testing.T) {
	const head = "<CycloneDDS><Domain>\n"
	body := func(text string) string { return head + text + "\n</Domain></CycloneDDS>" }
	for _, test := range []struct{ file, want string }{
		{body("<General>\n</general>"), "a.xml:3:1: malformed XML: </general> does not close <General> of line 2"},
		{head + " <General>", "a.xml:2:2: malformed XML: <General> is never closed"},
		{body("<General></>"), "a.xml:2:11: malformed XML"},
		{body("<!-- é --> <!-- open"), "a.xml:2:12: malformed XML: the tag, quotation or comment that starts here never ends"},
		{body("<General a=b/>"), "a.xml:2:12: malformed XML: unquoted"},
		{body("<Discovery><Tag>a & b</Tag></Discovery>"), "a.xml:2:19: malformed XML: an & must be written &amp;"},
		{`<!DOCTYPE x [<!ENTITY e SYSTEM "file:///e">]>` + body("&e;"), "a.xml:2:3: malformed XML: an & must be written &amp;, and no entities"},
		{"<CycloneDDS/>\n<CycloneDDS/>", "a.xml:2:1: malformed XML: <CycloneDDS> is a second top element"},
		{"<CycloneDDS/>\n oops", "a.xml:2:2: malformed XML: there is text outside"},
		{"<profiles/>", "a.xml:1:1: the top element is <profiles>, but must be <CycloneDDS>"},
		{"<CycloneDDS><Domian/></CycloneDDS>", "a.xml:1:13: unknown element <Domian> in CycloneDDS; did you mean Domain?"},
		{body("<Disc/>"), "a.xml:2:1: unknown element <Disc> in Domain"},
		{body("<General><AllowMultcast/></General>"), "a.xml:2:10: unknown element <AllowMultcast> in General; did you mean AllowMulticast?"},
		{body("<Internal><WhcHigh/></Internal>"), "it belongs at Internal/Watermarks/WhcHigh"},
		{body("<Internal><SocketSendBufferSize><min/></SocketSendBufferSize></Internal>"), "it must be an attribute"},
		{body("<Internal><SocketSendBufferSize>1MB</SocketSendBufferSize></Internal>"), "cannot hold text; it takes @min, @max"},
		{body("<Discovery><Peers><Peer/></Peers></Discovery>"), "a.xml:2:19: Discovery/Peers/Peer[@Address] is required"},
		{body("<Discovery><Peers><Peer Address='<é>'\n  addr = ''/></Peers></Discovery>"), "a.xml:3:3: unknown attribute addr"},
		{body("<Discovery><Peers><Peer Address='<é>'x=''/></Peers></Discovery>"), "a.xml:2:38: unknown attribute x"},
		{body("<Discovery><Tag>a</Tag></Discovery>\n<Discovery><Tag>b</Tag></Discovery>"), "a.xml:3:12: Discovery/Tag is set twice in one Domain, first at a.xml:2:12"},
		{body("<General><FragmentSize>1kB</FragmentSize></General><Internal><FragmentSize>1kB</FragmentSize></Internal>"), "General/FragmentSize is set twice"},
	} {
		t.Run(test.want, func(t *testing.T) {
			_, err := loadFile(test.file)
			wantErrors(t, err, test.want)
		})
	}
}

func TestAllErrorsAreReportedInOrder(t *testing.T) {
	vars := env{"CYCLONEDDS_URI": "<Gen><Max>1</></>,missing.xml", "GYRE_URI": "<Disc><Ports><Base>65535</></></>,<Bogus/>"}
	_, err := load(Request{Getenv: vars.get}, files{}.read)
	wantErrors(t, err,
		"CYCLONEDDS_URI:1:6: element <Max> in General could be MaxMessageSize or MaxRexmitMessageSize",
		"missing.xml: cannot read the configuration: file does not exist",
		"GYRE_URI:1:14: domain 0 with participant index 0 maps to port 65536",
		"GYRE_URI:1:35: unknown element <Bogus>")
}

func TestLimits(t *testing.T) {
	peers := func(n int) string { return "<Disc><Peers>" + strings.Repeat("<Peer a='h'/>", n) }
	large := filepath.Join(t.TempDir(), "large.xml")
	if err := os.WriteFile(large, make([]byte, maxSourceBytes+1), 0o600); err != nil {
		t.Fatal(err)
	}
	for want, list := range map[string]string{
		"large.xml: cannot read the configuration: the source is larger": large,
		"inline-1: the source is larger than 1 MiB":                      strings.Repeat(" ", maxSourceBytes+1),
		"more than 64 sources":                                           strings.Repeat("<General/>", maxSources+1),
		"elements are nested more than 32 deep":                          strings.Repeat("<a>", maxDepth+1),
		"more than 256 Domain elements":                                  "<CycloneDDS>" + strings.Repeat("<Domain><Disc><Ta>x</></></>", maxLayers+1),
		"more than 10000 values":                                         peers(maxValues),
		"more than 10000 peers":                                          "<Disc><Peers><Peer a='" + strings.Repeat("h,", maxValues+1) + "'/>",
		"variables are nested more than 20 deep":                         "<Disc><Ta>" + strings.Repeat("${a:-", 21) + strings.Repeat("}", 21),
		"variables expand to more than 1 MiB":                            "<Disc><Ta>" + strings.Repeat("${BIG}", 1025),
	} {
		t.Run(want, func(t *testing.T) {
			_, err := Load(Request{Sources: []string{list}, Getenv: env{"BIG": strings.Repeat("x", 1024)}.get})
			wantErrors(t, err, want)
		})
	}
	t.Run("problems", func(t *testing.T) {
		_, err := loadFile(inDomain(strings.Repeat("<x/>", 5000)))
		if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != maxProblemsListed+1 {
			t.Errorf("got %d problems, want %d and a note", len(lines), maxProblemsListed)
		}
	})
}

// Any input is refused with a place and a cause, or gives a configuration whose
// XML loads again.
func FuzzLoad(f *testing.F) {
	f.Add(everyHonouredOption)
	f.Add(`<Disc><Peers><Peer a="udp/h:1,<"/></></>,<Int><Heart min='1e3 us'>${A:-inf}`)
	f.Add("\ufeff<!DOCTYPE a [<!ENTITY b 'c'>]><!-- -- --><CycloneDDS><DDSI2E><Id>3</Id><DDSSecurity/></DDSI2E></CycloneDDS>")
	f.Add("<Plugins><Transport Name='a'><Param Name='token'><![CDATA[&]]>&#65;")
	f.Fuzz(func(t *testing.T, text string) {
		for _, list := range []string{text, "a.xml"} {
			config, err := load(Request{Sources: []string{list}, Getenv: env{}.get}, files{"a.xml": text}.read)
			if err != nil {
				problems, _ := errors.AsType[Problems](err)
				if len(problems) == 0 || problems[0].Message == "" {
					t.Fatalf("the error %#v names no problem", err)
				}
				continue
			}
			document, err := config.XML()
			// A masked value is lost, and a literal "${" would be expanded anew.
			if err == nil && !strings.Contains(document, mask) && !strings.Contains(document, "${") {
				_, err = loadFile(document)
			}
			if err != nil {
				t.Fatalf("%v in\n%s", err, document)
			}
		}
	})
}
