package telemetry

import (
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/xmlconfig"
)

// logged returns the lines that listen causes, without their times.
func logged(t *testing.T, options xmlconfig.Tracing, listen func(event.Listener)) []string {
	t.Helper()
	if options.OutputFile == "" {
		options.OutputFile = filepath.Join(t.TempDir(), "log")
	}
	l, err := OpenLog(options, nil)
	if err != nil {
		t.Fatal(err)
	}
	listen(func(at time.Time, e event.Event) { l.Listen(at, e, trace.SpanContext{}) })
	text, err := os.ReadFile(options.OutputFile)
	if err := errors.Join(err, l.Close()); err != nil {
		t.Fatal(err)
	}
	var lines []string
	for line := range strings.Lines(string(text)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), " level=")
		lines = append(lines, rest)
	}
	return lines
}

func TestWhatEachEventLogs(t *testing.T) {
	from := rtps.UDPLocator(netip.MustParseAddrPort("192.0.2.1:7410"))
	pair := event.Pair{Topic: "t", Writer: rtps.GUID{Entity: 0x102}, Reader: rtps.GUID{Entity: 0x207}}
	names := strings.NewReplacer("PEER", rtps.Prefix{}.String(), "WRITER", pair.Writer.String(),
		"PAIR", "topic=t writer="+pair.Writer.String()+" reader="+pair.Reader.String())
	for _, c := range []struct {
		event event.Event
		want  string
	}{
		{event.PeerDiscovered{Product: "Gyre", From: from}, `INFO msg="peer discovered" peer=PEER product=Gyre from=udp/192.0.2.1:7410`},
		{event.PeerLost{Cause: event.Left}, `INFO msg="peer lost" peer=PEER cause=left`},
		{event.PeerLost{Cause: event.Expired}, `WARN msg="peer lost" peer=PEER cause=expired`},
		{event.Rerouted{From: from, To: from, Failover: true}, `WARN msg="a peer is now reached by another transport" peer=PEER from=udp/192.0.2.1:7410 to=udp/192.0.2.1:7410`},
		{event.PluginFailed{Plugin: event.Plugin{Name: "a"}, Err: errors.New("why")}, `WARN msg="a plugin has failed" plugin=a error=why`},
		{event.PluginRestarted{Plugin: event.Plugin{Name: "a"}}, `INFO msg="a plugin is restarted" plugin=a`},
		{event.NotAdmitted{Sample: event.Sample{Topic: "t", Writer: pair.Writer}, Samples: 2, Policy: "a"}, `INFO msg="samples not admitted" topic=t writer=WRITER samples=2 policy=a`},
		{event.Matched{Pair: pair}, `INFO msg=matched PAIR`},
		{event.Unmatched{Pair: pair}, `INFO msg=unmatched PAIR`},
		{
			event.Refused{Pair: pair, Field: "TypeName", Offered: "a\nb", Requested: "c"},
			`WARN msg="a writer and a reader cannot match" PAIR field=TypeName offered="a\nb" requested=c`,
		},
		{event.Dropped{Reason: event.Malformed, Peer: from, Err: errors.New("why")}, `WARN msg="dropped: malformed" error=why peer=udp/192.0.2.1:7410`},
		{event.Dropped{Reason: event.OverLimit, Sample: event.Sample{Writer: pair.Writer}}, `WARN msg="dropped: over a limit" writer=WRITER`},
		{event.Lost{Pair: pair, First: 2, Last: 5}, `INFO msg="samples lost" PAIR first=2 last=5`},
		{event.Resent{}, ""},
	} {
		lines := logged(t, xmlconfig.Tracing{Verbosity: slog.LevelInfo}, func(listen event.Listener) { listen(time.Now(), c.event) })
		if got, want := strings.Join(lines, "\n"), names.Replace(c.want); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func TestAFloodIsCutShortAndHidesNoWarning(t *testing.T) {
	start := time.Now()
	lines := logged(t, xmlconfig.Tracing{Verbosity: slog.LevelInfo}, func(listen event.Listener) {
		for range logBurst + 7 {
			listen(start, event.Refused{Field: "Partition"})
		}
		listen(start, event.Refused{Field: "Reliability"})
		listen(start.Add(logPeriod), event.Refused{Field: "Partition"})
	})
	if len(lines) != logBurst+2 || !strings.HasPrefix(lines[logBurst], "WARN") || !strings.HasSuffix(lines[logBurst+1], "left_out_before=7") {
		t.Errorf("logged:\n%s", strings.Join(lines, "\n"))
	}
}

func TestTheLogFollowsTheTracingOptions(t *testing.T) {
	options := xmlconfig.Tracing{Verbosity: slog.LevelWarn, OutputFile: filepath.Join(t.TempDir(), "log")}
	for _, run := range []struct {
		appends bool
		lines   int
	}{{false, 1}, {true, 2}, {false, 1}} {
		options.AppendToFile = run.appends
		lines := logged(t, options, func(listen event.Listener) {
			listen(time.Now(), event.PeerLost{Cause: event.Left})
			listen(time.Now(), event.PeerLost{Cause: event.Expired})
		})
		if len(lines) != run.lines {
			t.Errorf("with AppendToFile %t the file has %q, want %d warnings", run.appends, lines, run.lines)
		}
	}

	options.OutputFile = filepath.Join(t.TempDir(), "missing", "log")
	if _, err := OpenLog(options, nil); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "Tracing/OutputFile") {
		t.Errorf("got %v, want an error that names the option", err)
	}
}
