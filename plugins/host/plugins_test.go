//go:build unix

package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/udp"
)

// The test binary is also each plugin, and a host that can be killed.
func TestMain(m *testing.M) {
	role, named := strings.CutPrefix(filepath.Base(os.Args[0]), "gyre-transport-")
	if !named {
		role = os.Getenv("PLUGIN_TEST_ROLE")
	}
	switch role {
	case "":
		testbed.Elevate()
		goleak.VerifyTestMain(m)
	case "udp":
		plugins.ServeTransport(udp.New())
	case "echo":
		plugins.ServeTransport(&echo{})
	case "scout":
		plugins.ServeDiscovery(&scout{})
	case "judge":
		plugins.ServePolicy(judge{})
	case "host":
		hostUntilKilled(os.Args[1])
	case "sleeper":
		waitWhileSuspended()
	default:
		if vice, ok := strings.CutPrefix(role, "rings:"); ok {
			go protocol.Serve(scribbler{rogue{vice: vice}}.register)
		} else {
			go protocol.Serve(rogue{vice: role, spokenTo: make(chan struct{})}.register)
		}
		_, _ = io.Copy(io.Discard, os.Stdin)
	}
}

// script returns a plugin that is a shell script.
func script(t testing.TB, body string) Plugin {
	path := filepath.Join(t.TempDir(), "plugin")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return Plugin{Name: "test", Command: path}
}

// playing returns a plugin that is this binary in a role.
func playing(t testing.TB, role string) Plugin {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return script(t, fmt.Sprintf("PLUGIN_TEST_ROLE=%s GORACE=atexit_sleep_ms=0 exec '%s'", role, self))
}

const echoKind = 0x1000

var errPicky = fmt.Errorf("opening: %w", &transports.ParamError{Name: "Mood", Err: errors.New("not \xff that one")})

// An echo receives what it sends, except for a few commands.
type echo struct {
	settings network.Settings
	receiver transports.Receiver
}

func (*echo) Params() []transports.Param {
	return []transports.Param{{Name: "Mood", Help: "what Open and Close do"}}
}

func (e *echo) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	e.settings, e.receiver = settings, receiver
	settings.Logger.Debug("opening", "domain", settings.Domain, "environment", strings.Join(os.Environ(), " "))
	switch settings.Params["Mood"] {
	case "refuse":
		return transports.Link{}, errors.New("no pigeons today")
	case "picky":
		return transports.Link{}, errPicky
	case "hang":
		<-ctx.Done()
		select {}
	case "dated":
		return transports.Link{Kind: rtps.LocatorUDPv4, MaxDatagram: 1000}, nil
	case "nonsense":
		return transports.Link{Kind: echoKind}, nil
	}
	return transports.Link{Kind: echoKind, MaxDatagram: 1000}, nil
}

func (e *echo) Send(batch []transports.Datagram) error {
	for i, datagram := range batch {
		switch string(datagram.Data) {
		case "panic":
			panic("out of seed")
		case "fail":
			go e.receiver.Failed(errors.New("the loft burnt down"))
		case "change":
			go e.receiver.LinkChanged(transports.Link{Kind: echoKind, MaxDatagram: 2000})
		case "print":
			fmt.Println("coo")
		case "chatter":
			for i := range 5000 {
				e.settings.Logger.Info("chatter", "line", i)
			}
		case "goodbye":
			e.settings.Logger.Warn("said goodbye")
		default:
			e.receiver.Receive(batch[i : i+1])
		}
	}
	return nil
}

func (e *echo) Close() error {
	if e.settings.Params["Mood"] == "cling" {
		select {}
	}
	e.settings.Logger.Warn("closed")
	return nil
}

func hostUntilKilled(command string) {
	plugin := Plugin{Name: "test", Command: command, Params: map[string]string{"Mood": "cling"}}
	transport := NewTransport(plugin)
	if _, err := transport.Open(context.Background(), network.Settings{}, newInbox()); err != nil {
		fmt.Println(err)
		return
	}
	if err := transport.current.Load().child.process.cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		fmt.Println(err)
	}
	fmt.Println("open")
	_, _ = io.Copy(io.Discard, os.Stdin)
}

// waitWhileSuspended stops its own process for longer than a limit, and says
// whether any of the limit is left.
func waitWhileSuspended() {
	ctx, cancel := within(context.Background(), 2*time.Second)
	defer cancel()
	wake := exec.Command("sh", "-c", "kill -STOP $PPID; sleep 2.1; kill -CONT $PPID")
	fmt.Print(wake.Run(), sleep(ctx, 50*time.Millisecond))
}

// A rogue serves the contract without the SDK, and breaks it.
type rogue struct {
	pluginv1.UnimplementedPluginServiceServer
	pluginv1.UnimplementedTransportServiceServer
	vice     string
	spokenTo chan struct{} // closed by the first batch
}

func (r rogue) register(server *grpc.Server) {
	if r.vice != "foreign" {
		pluginv1.RegisterPluginServiceServer(server, r)
		pluginv1.RegisterTransportServiceServer(server, r)
	}
}

func (r rogue) Describe(context.Context, *pluginv1.DescribeRequest) (*pluginv1.DescribeResponse, error) {
	if r.vice == "kindless" {
		return &pluginv1.DescribeResponse{}, nil
	}
	return &pluginv1.DescribeResponse{Kind: pluginv1.Kind_KIND_TRANSPORT}, nil
}

func (r rogue) TakeSpans(ctx context.Context, request *pluginv1.TakeSpansRequest) (*pluginv1.TakeSpansResponse, error) {
	if r.vice == "doodler" {
		<-r.spokenTo
		return &pluginv1.TakeSpansResponse{Otlp: []byte("scribble")}, nil
	}
	return r.UnimplementedPluginServiceServer.TakeSpans(ctx, request)
}

func (rogue) Open(context.Context, *pluginv1.OpenRequest) (*pluginv1.OpenResponse, error) {
	return &pluginv1.OpenResponse{Link: &pluginv1.Link{Kind: echoKind, MaxDatagram: 1000}}, nil
}

func (r rogue) Watch(_ *pluginv1.WatchRequest, stream pluginv1.TransportService_WatchServer) (err error) {
	if r.vice == "fickle" {
		err = stream.Send(&pluginv1.WatchResponse{Link: &pluginv1.Link{Kind: 1, MaxDatagram: 1000}})
	}
	<-stream.Context().Done()
	return err
}

func (r rogue) Exchange(stream pluginv1.TransportService_ExchangeServer) (err error) {
	header := make([]byte, 32)
	switch r.vice {
	case "quitter":
		return nil
	case "short":
		header[24] = 200
		err = stream.Send(&pluginv1.Batch{Headers: header})
	case "forger":
		header[0] = 9
		err = stream.Send(&pluginv1.Batch{Headers: header})
	case "huge":
		err = stream.Send(&pluginv1.Batch{Payloads: make([]byte, 2<<20)})
	}
	if _, ended := stream.Recv(); ended == nil {
		close(r.spokenTo)
		_, _ = stream.Recv()
	}
	return err
}
