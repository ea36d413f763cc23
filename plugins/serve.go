// Package plugins turns an implementation into a program that Gyre can launch.
//
//	func main() {
//		plugins.ServeTransport(&pigeons{})
//	}
//
// Build it as gyre-transport-pigeons, and name it in the configuration:
//
//	<Plugins><Transport Name="pigeons"/></Plugins>
//
// [ServeDiscovery] and [ServePolicy] do the same for gyre-discovery-NAME and
// gyre-qos-NAME. The host may kill a plugin and launch it again at any time.
//
// What the plugin logs through log/slog, and what it prints, goes to the log of
// the host. If the host records traces, so do the spans of OpenTelemetry's global
// TracerProvider, which is set before Open. The context of a call carries the
// host's span, so those that start from it join its trace.
package plugins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"google.golang.org/grpc"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/plugins/strategy"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// closeTimeout keeps a Close that hangs from leaving an orphan.
const closeTimeout = 2 * time.Second

// ServeTransport serves transport to the host that launched the program. When
// the host is done, it closes the transport and ends the program. If the host
// dies it does the same, except on Linux, where the program is killed at once.
// In a program that was run by hand it says what the program is, and exits.
//
// The transport may also be a [transports.PortOpener], a [transports.GroupJoiner]
// and a [transports.Configurable].
func ServeTransport(transport transports.Transport) {
	level := new(slog.LevelVar)
	server := newTransportServer(transport, level)
	serve(describe(pluginv1.Kind_KIND_TRANSPORT, transport), level, server.close, func(s *grpc.Server) {
		pluginv1.RegisterTransportServiceServer(s, server)
	})
}

// ServeDiscovery is like [ServeTransport], for a discovery strategy. That may
// also be a [transports.Configurable].
//
// Its listener never waits for the host. Of the addresses, and of the news of
// each participant, only the latest is kept until the host takes it. News beyond
// 16 MiB is dropped, as is an announcement of over 64 KiB, with a warning.
func ServeDiscovery(discovery strategy.Strategy) {
	server := newDiscoveryServer(discovery)
	serve(describe(pluginv1.Kind_KIND_DISCOVERY, discovery), &server.logLevel, discovery.Close, func(s *grpc.Server) {
		pluginv1.RegisterDiscoveryServiceServer(s, server)
	})
}

// ServePolicy is like [ServeTransport], for a QoS policy. That may also be a
// [transports.Configurable]. Its hooks get Labels that are never nil, and
// verdicts that all pass.
func ServePolicy(qosPolicy policy.Policy) {
	server := &policyServer{policy: qosPolicy}
	serve(describe(pluginv1.Kind_KIND_POLICY, qosPolicy), &server.logLevel, qosPolicy.Close, func(s *grpc.Server) {
		pluginv1.RegisterPolicyServiceServer(s, server)
	})
}

func describe(kind pluginv1.Kind, implementation io.Closer) *pluginv1.DescribeResponse {
	description := &pluginv1.DescribeResponse{Kind: kind}
	if configurable, ok := implementation.(transports.Configurable); ok {
		for _, param := range configurable.Params() {
			description.Params = append(description.Params, &pluginv1.Param{Name: param.Name, Help: param.Help})
		}
	}
	return description
}

// serve does not return.
func serve(description *pluginv1.DescribeResponse, level slog.Leveler, closer func() error, register func(*grpc.Server)) {
	if !protocol.Launched() {
		introduce(os.Stderr, os.Args[0], description)
		os.Exit(2)
	}

	// The host reloads on this signal, and whoever sends it may include the plugin.
	signal.Ignore(syscall.SIGHUP)

	// go-plugin is about to replace os.Stderr with a pipe that needs the host alive.
	stderr := os.Stderr
	slog.SetDefault(slog.New(slog.NewJSONHandler(stderr, &slog.HandlerOptions{Level: level})))

	common := &pluginServer{description: description, spans: newSpanQueue()}
	serveWhileHostLives(func(s *grpc.Server) {
		pluginv1.RegisterPluginServiceServer(s, common)
		register(s)
	})
	err := closeWithin(closeTimeout, closer)
	common.spans.flush()
	if err != nil {
		fmt.Fprintln(stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// serveWhileHostLives watches standard input, the lifeline. The host never
// writes to it, and the system closes it however the host ends.
func serveWhileHostLives(register func(*grpc.Server)) {
	ended := make(chan struct{}, 2)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error is an end too
		ended <- struct{}{}
	}()
	go func() {
		protocol.Serve(register)
		ended <- struct{}{}
	}()
	<-ended
}

func closeWithin(limit time.Duration, closer func() error) error {
	result := make(chan error, 1)
	go func() { result <- closer() }()
	select {
	case err := <-result:
		return err
	case <-time.After(limit):
		return errors.New("its Close did not return within " + limit.String())
	}
}

func introduce(w io.Writer, command string, description *pluginv1.DescribeResponse) {
	kind, params := protocol.NamesOf(description.GetKind()), description.GetParams()
	program := strings.TrimSuffix(filepath.Base(command), ".exe")
	name, conventional := strings.CutPrefix(program, kind.Prefix())
	attributes := fmt.Sprintf("Name=%q", name)
	if !conventional {
		attributes += fmt.Sprintf(" Command=%q", command)
	}
	fmt.Fprintf(w, "%s is a %s plugin for Gyre (contract version %d).\n", program, kind.Noun, protocol.Version)
	fmt.Fprintf(w, "Gyre launches it when the configuration has:\n\n  <Plugins><%s %s/></Plugins>\n", kind.Element, attributes)
	if len(params) > 0 {
		fmt.Fprint(w, "\nInside that element, <Param Name=\"NAME\">VALUE</Param> sets:\n\n")
	}
	for _, param := range params {
		fmt.Fprintf(w, "  %-16s %s\n", param.Name, param.Help)
	}
}

// A pluginServer serves what all kinds have in common.
type pluginServer struct {
	pluginv1.UnimplementedPluginServiceServer
	description *pluginv1.DescribeResponse
	spans       *spanQueue
}

func (s *pluginServer) Describe(_ context.Context, request *pluginv1.DescribeRequest) (*pluginv1.DescribeResponse, error) {
	if request.GetRecordSpans() {
		s.spans.install()
	}
	return s.description, nil
}

func (s *pluginServer) TakeSpans(ctx context.Context, _ *pluginv1.TakeSpansRequest) (*pluginv1.TakeSpansResponse, error) {
	return s.spans.take(ctx)
}
