package observe

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

const examples = "../../../../examples/telemetry/"

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && (os.Args[1] == "writer" || os.Args[1] == "reader") {
		if err := runApp(os.Args[1], os.Args[2:]); err != nil {
			log.Fatal(err)
		}
		return
	}
	testbed.Elevate()
	testbed.Overlap(4)
	m.Run()
}

// A site is two hosts with a link for DDS, and a second network without faults
// on which they reach a monitoring host.
type site struct {
	a, b, monitor *testbed.Host
}

func newSite(t *testing.T) site {
	t.Helper()
	n := testbed.New(t)
	s := site{n.AddHost("a"), n.AddHost("b"), n.AddHost("monitor")}
	n.Connect(s.a, s.b)
	n.Connect(s.a, s.b, s.monitor)
	return s
}

// lose makes the hosts drop a fifth of the datagrams that reach them. Telemetry
// goes by TCP, and is spared.
func lose(hosts ...*testbed.Host) {
	for _, h := range hosts {
		h.DisableOffload()
		h.Drop("ip protocol udp numgen random mod 5 == 0")
	}
}

// An app is a process of [runApp].
type app struct {
	*testbed.Process
	t     *testing.T
	input io.Writer
	guid  string
}

// startApp starts an app whose service name is its role.
func startApp(t *testing.T, host *testbed.Host, config, role string, args ...string) *app {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := testbed.Command(self, append([]string{role}, args...)...)
	cmd.Env = append(cmd.Env, "OTEL_SERVICE_NAME="+role, "GORACE=halt_on_error=1 atexit_sleep_ms=0", "GYRE_URI="+config,
		`CYCLONEDDS_URI=<General><Interfaces><NetworkInterface name="eth0"/></Interfaces></General>`)
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	p := host.Start(cmd)
	return &app{Process: p, t: t, input: input, guid: p.AwaitLine(`^guid (.*)`)[1]}
}

// startPair returns a writer on a and a reader on b, once they have matched.
func (s site) startPair(t *testing.T, writerConfig, readerConfig string, samples int) (writer, reader *app) {
	t.Helper()
	count := fmt.Sprint("-count=", samples)
	writer, reader = startApp(t, s.a, writerConfig, "writer", count), startApp(t, s.b, readerConfig, "reader", count)
	writer.AwaitLine("^matched")
	reader.AwaitLine("^matched")
	return writer, reader
}

// proceed lets a writer write.
func (a *app) proceed() {
	a.t.Helper()
	if _, err := fmt.Fprintln(a.input); err != nil {
		a.t.Fatal(err)
	}
}

// finish waits until the apps are done, and stops them, which flushes their
// telemetry. None may have complained, not even that Jaeger takes no metrics.
func finish(apps ...*app) {
	// OpenTelemetry's own complaints go to package log, and start with the year.
	complaint := regexp.MustCompile(`(?m)^(time=\S+ level=(WARN|ERROR)|\d{4}/)`)
	for _, a := range apps {
		a.t.Helper()
		a.AwaitLine("^done")
	}
	for _, a := range apps {
		if status := a.Stop(); status != 0 || complaint.MatchString(a.Stderr()) {
			a.t.Fatalf("%s: exit status %d, or a warning", a, status)
		}
	}
}

// get makes a request from a host.
func get(host *testbed.Host, url string) ([]byte, error) {
	dial := func(_ context.Context, network, address string) (conn net.Conn, err error) {
		host.Do(func() error {
			conn, err = net.Dial(network, address)
			return nil
		})
		return conn, err
	}
	client := http.Client{Timeout: testbed.Patience, Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s: %s", url, response.Status, body)
	}
	return body, err
}

// query calls the API of Jaeger or Prometheus, which wrap their answers alike.
func query[T any](host *testbed.Host, url string) (T, error) {
	var answer struct{ Data T }
	body, err := get(host, url)
	if err == nil {
		err = json.Unmarshal(body, &answer)
	}
	return answer.Data, err
}

// eventually polls until check has no objection.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	deadline := time.Now().Add(testbed.Patience)
	for poll := time.Tick(100 * time.Millisecond); ; <-poll {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %v", testbed.Patience, err)
		}
	}
}
