package xmlconfig

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

var update = flag.Bool("update", false, "rewrite the files that are generated from the table")

const (
	schemaFile      = "../schema/gyre.xsd"
	generatedNotice = "Generated from the option table in xmlconfig by `make generate`. Do not edit."
)

func TestGeneratedFilesAreCurrent(t *testing.T) {
	table := newTable()
	for name, want := range map[string]string{
		schemaFile: schemaOf(t, table, ""),
		filepath.Join(filepath.Dir(schemaFile), namespacedSchema): schemaOf(t, table, cycloneNamespace),
		"../docs/options.md": referenceOf(table),
	} {
		if *update {
			if err := os.WriteFile(name, []byte(want), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := os.ReadFile(name); err != nil || string(got) != want {
			t.Errorf("%s is not current (%v); run make generate", name, err)
		}
	}
}

func validate(t *testing.T, file string) (complaints string) {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), testbed.Tool(t, "xmllint", "libxml2-utils"), "--noout", "--nonet", "--schema", schemaFile, file).CombinedOutput()
	if err == nil {
		return ""
	}
	return string(out) + err.Error()
}

func TestTheSchemaAndTheLoaderAcceptTheExamples(t *testing.T) {
	files, err := filepath.Glob("../examples/*.xml")
	if err != nil || len(files) == 0 {
		t.Fatalf("no examples: %v", err)
	}
	for _, file := range files {
		config, err := Load(Request{Sources: []string{file}, Getenv: env{}.get})
		if err != nil || config.Refused() != nil || len(config.Warnings)+len(config.Doubts) > 0 {
			t.Errorf("%s: %v, %+v", file, err, config)
		}
		if complaints := validate(t, file); complaints != "" {
			t.Error(complaints)
		}
	}
}

func TestTheSchemaTellsGoodFilesFromBad(t *testing.T) {
	for document, complaint := range map[string]string{
		everyHonouredOption: "",
		strings.Replace(everyHonouredOption, "<CycloneDDS>", `<CycloneDDS xmlns="`+cycloneNamespace+`">`, 1):                      "",
		inDomain(`<General><DontRoute>${ROUTE:-true}</DontRoute><AllowMulticast>spdp,asm</AllowMulticast><Transport/></General>`): "",
		inDomain(`<Discovery><Peers><Peer address="a"/></Peers><LeaseDuration> 1.5 s </LeaseDuration></Discovery>`):               "",

		inDomain("<General><AllowMultcast>true</AllowMultcast></General>"):  "AllowMultcast",
		inDomain("<General><DontRoute>yes</DontRoute></General>"):           "'yes'",
		inDomain(`<Internal><SocketSendBufferSize min="10 s"/></Internal>`): "'10 s'",
		`<CycloneDDS><Domain Id="first"/></CycloneDDS>`:                     "'first'",
	} {
		file := filepath.Join(t.TempDir(), "config.xml")
		if err := os.WriteFile(file, []byte(document), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := validate(t, file); (got == "") != (complaint == "") || !strings.Contains(got, complaint) {
			t.Errorf("%.200s\ngot %q, want %q", document, got, complaint)
		}
	}
}
