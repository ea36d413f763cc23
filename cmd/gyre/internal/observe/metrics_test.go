package observe

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

const (
	exposed    = "<Telemetry><Prometheus>127.0.0.1:9464</Prometheus></Telemetry>"
	exposition = "http://127.0.0.1:9464/metrics"
)

func promtool(t *testing.T, input []byte, args ...string) {
	t.Helper()
	cmd := testbed.Command(testbed.Tool(t, "promtool", "prometheus"), args...)
	cmd.Stdin = bytes.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s: %v\n%s", cmd, err, out)
	}
}

func readExample(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(examples + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// startPrometheus runs the example's configuration at a quicker pace, and returns the URL of the API.
func startPrometheus(t *testing.T, host *testbed.Host) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"prometheus.yml", "alerts.yml"} {
		text := strings.ReplaceAll(readExample(t, name), "interval: 15s", "interval: 1s")
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	host.Start(testbed.Command(testbed.Tool(t, "prometheus", "prometheus"), "--config.file", filepath.Join(dir, "prometheus.yml"),
		"--storage.tsdb.path", dir, "--web.listen-address=127.0.0.1:9090", "--enable-feature=exemplar-storage"))
	return "http://127.0.0.1:9090/api/v1/"
}

func TestPrometheusLeadsFromALatencyToItsTrace(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	api, j := startPrometheus(t, s.b), startJaeger(t, s.monitor)
	writer, reader := s.startPair(t, j.overHTTP(1), j.overGRPC(0)+","+exposed, 50)
	writer.proceed()

	const topic = `messaging_destination_name="` + topicName + `"`
	for _, holds := range []string{
		`messaging_dds_samples_total{messaging_dds_direction="received",` + topic + `} == 50`,
		`messaging_dds_delivery_duration_seconds_count{` + topic + `} == 50`,
		`messaging_dds_matches{messaging_dds_role="reader",` + topic + `} == 1`,
		`messaging_dds_peers == 1`,
	} {
		eventually(t, func() error {
			answer, err := query[struct{ Result []struct{} }](s.b, api+"query?query="+url.QueryEscape(holds))
			if err == nil && len(answer.Result) != 1 {
				return fmt.Errorf("%d series have %s", len(answer.Result), holds)
			}
			return err
		})
	}

	type exemplar struct{ Labels map[string]string }
	series, err := query[[]struct{ Exemplars []exemplar }](s.b, api+"query_exemplars?query=messaging_dds_delivery_duration_seconds_bucket")
	if err != nil || len(series) == 0 {
		t.Fatalf("got no exemplar: %v", err)
	}
	finish(writer, reader)
	id := series[0].Exemplars[0].Labels["trace_id"]
	j.await("reader", "process "+topicName, func(got trace) error {
		if got.TraceID != id {
			return fmt.Errorf("trace %s is not the exemplar's, %s", got.TraceID, id)
		}
		return nil
	})
}

func TestPromtoolAcceptsTheExamples(t *testing.T) {
	t.Parallel()
	promtool(t, nil, "check", "config", examples+"prometheus.yml")
	promtool(t, nil, "check", "rules", examples+"alerts.yml")
	promtool(t, nil, "test", "rules", examples+"alerts_test.yml")
}

// startBusyPair starts a writer, a reader with a plugin, and a second
// writer that is refused. Some series exist only once there is such a thing.
func startBusyPair(t *testing.T, s site, config string) {
	t.Helper()
	plugin := fmt.Sprintf(`,<Plugins><Transport Name="udp" Command="%s"/></Plugins>`, testbed.Binary(t, "gyre-transport-udp"))
	writer, _ := s.startPair(t, config, config+plugin, 10)
	startApp(t, s.a, "", "writer", "-best-effort")
	writer.proceed()
}

// awaitNamesOfRules waits until a scrape has every metric and
// label that an alert names.
func awaitNamesOfRules(t *testing.T, scrape func() ([]byte, error)) {
	t.Helper()
	name := regexp.MustCompile(`messaging_\w+`)
	eventually(t, func() error {
		text, err := scrape()
		if err != nil {
			return err
		}
		scraped := name.FindAllString(string(text), -1)
		missing := slices.DeleteFunc(name.FindAllString(readExample(t, "alerts.yml"), -1),
			func(n string) bool { return slices.Contains(scraped, n) })
		if len(missing) > 0 {
			return fmt.Errorf("the alerts name %v, which are not in:\n%s", missing, text)
		}
		return nil
	})
}

func TestTheExpositionSuitsPromtoolAndTheAlerts(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	startBusyPair(t, s, exposed)
	awaitNamesOfRules(t, func() (both []byte, err error) {
		for _, host := range []*testbed.Host{s.a, s.b} {
			text, err := get(host, exposition)
			if err != nil {
				return nil, err
			}
			promtool(t, text, "check", "metrics")
			both = append(both, text...)
		}
		return both, nil
	})
}

func TestTheCollectorExamplePassesOnTracesAndMetrics(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	j := startJaeger(t, s.monitor)
	startJaegerBinary(t, s.a, examples+"collector.yaml", fmt.Sprintf("JAEGER_ENDPOINT=%s:4317", s.monitor.Addr()))
	s.b = s.a // A Collector serves one host.
	startBusyPair(t, s, `<Telemetry><Endpoint Interval="1s">http://127.0.0.1:4318</Endpoint><SampleRatio>1</SampleRatio></Telemetry>`)

	awaitNamesOfRules(t, func() ([]byte, error) {
		return get(s.monitor, fmt.Sprintf("http://%s:8889/metrics", s.a.Interfaces()[1].Addr))
	})
	j.await("writer", "send "+topicName, func(got trace) error {
		_, err := got.find("reader", "process "+topicName, nil)
		return err
	})
}
