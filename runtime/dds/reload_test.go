package dds_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func save(t *testing.T, name, domain string) {
	t.Helper()
	check(t, os.WriteFile(name, []byte("<CycloneDDS><Domain>"+domain+"</Domain></CycloneDDS>"), 0o600))
}

func contentOf(t *testing.T, name string) string {
	t.Helper()
	return string(must(os.ReadFile(name))(t))
}

// loggingNode logs as its configuration says.
func (w *world) loggingNode(config ...string) *node {
	w.t.Helper()
	return w.start(w.NewHost(), dds.WithConfig(config...))
}

func TestReloadChangesPeers(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		file := filepath.Join(t.TempDir(), "site.xml")
		save(t, file, "")
		a, b, silent := w.node(noMulticast, file), w.node(noMulticast), w.NewHost()
		w.name("base", b.host)
		w.name("silent", silent)
		pass(time.Minute)
		same(t, "peers before", len(a.peers()), 0)

		save(t, file, `<Discovery><Tag>new</Tag><Peers><Peer Address="base,silent"/></Peers></Discovery>`)
		same(t, "report", fmt.Sprint(must(a.Reload())(t)), "{[Discovery/Peers/Peer[@Address]] [Discovery/Tag]}")
		pass(10 * ms)
		same(t, "peers after", len(a.peers()), 1)
		same(t, "second report", fmt.Sprint(must(a.Reload())(t)), "{[] [Discovery/Tag]}")

		must(a.Reload(noMulticast))(t)
		same(t, "last announcement to a peer that is no longer listed", lastProbe(w, a, silent), 0)
		same(t, "peers that are kept", len(a.peers()), 1)

		check(t, a.Close())
		_, err := a.Reload()
		same(t, "closed", errors.Is(err, dds.ErrClosed), true)
	})
}

func TestAFaultyReloadChangesNothing(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, listed, other := w.loggingNode(noMulticast, listsSecond), w.NewHost(), w.NewHost()
		for fault, want := range map[string]string{
			"<General><Bogus/>":          "inline-2:1:10: unknown element",
			"<General><Transport>raweth": "is refused",
			"<General><Transport>tcp":    "another General/Transport",
			"<Domain Id='5'/>":           "now for domain 5",
			"<Tracing><Verbosity>info</><OutputFile>" + filepath.Join(t.TempDir(), "absent", "log"): "Tracing/OutputFile",
		} {
			if _, err := a.Reload(`<Discovery><Peers><Peer Address="10.0.0.3"/>`, fault); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", fault, err, want)
			}
		}
		endsAbout(t, "the listed peer", lastProbe(w, a, listed), 10*time.Minute)
		same(t, "the peer of the faulty sources", lastProbe(w, a, other), 0)
		same(t, "the sources that are read again", fmt.Sprint(must(a.Reload())(t)), "{[] []}")
	})
}

func TestReloadChangesTheLog(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		log := filepath.Join(t.TempDir(), "log")
		a := w.loggingNode()
		for _, step := range []struct {
			verbosity string
			lines     int
		}{{"info", 1}, {"warning", 1}, {"info", 2}} {
			must(a.Reload("<Tracing><Verbosity>" + step.verbosity + "</><OutputFile>" + log))(t)
			w.node()
			pass(time.Second)
			same(t, "lines", strings.Count(contentOf(t, log), "peer discovered"), step.lines)
		}
	})
}

func TestReloadChangesSampling(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		spans := filepath.Join(t.TempDir(), "spans")
		sampling := func(ratio string) string { return "<Telemetry><File>" + spans + "</><SampleRatio>" + ratio }
		a := w.node(sampling("0"))
		writer := a.writer()
		write(t, writer, 0, 5, 0)
		must(a.Reload(sampling("1")))(t)
		write(t, writer, 5, 8, 0)
		check(t, a.Close())
		same(t, "without telemetry", fmt.Sprint(must(w.node().Reload("<Telemetry><SampleRatio>1"))(t)), "{[] [Telemetry/SampleRatio]}")
		same(t, "spans", strings.Count(contentOf(t, spans), `"send messages"`), 3)
	})
}

func TestEachCategoryLogsItsOwnLines(t *testing.T) {
	lines := map[string]string{
		"config": "msg=option path=SSL/KeyPassphrase value=********", "discovery": `msg="endpoint discovered"`,
		"traffic": "msg=received peer=udp/10.0.0.2", "data": "msg=resent", "throttle": "msg=throttled",
	}
	for category := range lines {
		simulate(t, lan, func(t *testing.T, w *world) {
			log := filepath.Join(t.TempDir(), "log")
			writer := w.loggingNode("<Tracing><Category>"+category+"</><OutputFile>"+log,
				"<SSL><KeyPassphrase>hunter2", "<Internal><Watermarks><WhcHigh>30kB").writer(lossless()...)
			reader := w.node().reader(qos.Reliable(), qos.KeepAll())
			awaitReaders(t, writer, 1)
			loseSamples(w, 1)
			write(t, writer, 0, 100, 1000)
			expect(t, reader, 0, 100)
			for of, line := range lines {
				same(t, fmt.Sprintf("%q under %s", line, category), strings.Contains(contentOf(t, log), line), of == category)
			}
		})
	}
}
