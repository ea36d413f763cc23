//go:build unix

package plugintest

import (
	"context"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/udp"
)

// TestMain makes this program a plugin when a script of the tests runs it.
func TestMain(m *testing.M) {
	switch flaw := os.Getenv("PLUGINTEST_FLAW"); flaw {
	case "":
		m.Run()
	case "crashes":
		plugins.ServePolicy(&crasher{})
	case "cuts datagrams":
		plugins.ServeTransport(cutter{udp.New()})
	default:
		plugins.ServePolicy(&fakePolicy{fake: fake{flaw: flaw, test: context.Background()}})
	}
}

type crasher struct{ fake }

func (*crasher) Open(context.Context, policy.Settings) (policy.Hooks, error) {
	return policy.Hooks{Resolve: func(context.Context, *policy.Endpoint) error { os.Exit(7); return nil }}, nil
}

type cutter struct{ transports.Transport }

func (c cutter) Send(batch []transports.Datagram) error {
	batch = slices.Clone(batch)
	for i := range batch {
		batch[i].Data = batch[i].Data[:min(len(batch[i].Data), 1000)]
	}
	return c.Transport.Send(batch)
}

func script(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "plugin")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+text+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func flawed(t *testing.T, flaw string) string {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return script(t, fmt.Sprintf("PLUGINTEST_FLAW=%q GORACE=atexit_sleep_ms=0 exec %q", flaw, self))
}

func TestTheUDPPluginKeepsTheContract(t *testing.T) {
	Executable(testbed.Binary(t, "gyre-transport-udp"), Options{}).Test(t)
}

func TestFlawsAreCaughtThroughTheHost(t *testing.T) {
	for _, f := range []flaw{
		{"gives no help", declaresParams, "has no Help"},
		{"refuses namelessly", "names a wrong Param", "with the Name Mode"},
		{"crashes", "resolves to a valid QoS", "exit status 7"},
		{"needs labels", "judges matches", "no zone"},
	} {
		wantCaught(t, Executable(flawed(t, f.name), fakeOptions), f)
	}
	wantCaught(t, Executable(flawed(t, "cuts datagrams"), Options{}), flaw{check: "delivers without shared memory", says: "1000 bytes arrived"})
	wantCaught(t, Executable(script(t, "echo hello"), Options{}), flaw{check: "starts and describes itself", says: `printed "hello"`})
}

func TestFlawsOfTheLaunchAreCaught(t *testing.T) {
	greet := "echo '" + strings.Join(serveAnyone(t), "|") + "'; "
	for _, c := range []struct {
		script   string
		patience time.Duration // where it is spent
		flaw
	}{
		{"exec cat", time.Millisecond, flaw{check: "ends when run by hand", says: "say what the program is"}},
		{greet + "exec cat", 0, flaw{check: "accepts only its host", says: "talks to any client"}},
		{"echo '1|1|unix|x|grpc|x'; exec cat", 0, flaw{check: "ignores SIGHUP", says: "ignore the signal"}},
		{greet + "exec sleep 600", 3 * time.Second, flaw{check: "exits when its lifeline ends", says: "would outlive a killed host"}},
	} {
		wantCaught(t, suiteOf(Options{Patience: c.patience}, program(script(t, c.script)).checks()), c.flaw)
	}
}

// serveAnyone returns the handshake of a server that asks for no certificate.
func serveAnyone(t *testing.T) []string {
	t.Helper()
	certificate := new(trial).certificate()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{certificate}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = io.Copy(conn, conn) // until the client leaves
			conn.Close()
		}
	}()
	return []string{"1", "1", "tcp", listener.Addr().String(), "grpc", base64.RawStdEncoding.EncodeToString(certificate.Certificate[0])}
}
