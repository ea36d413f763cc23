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
// What the plugin logs through log/slog, and what it prints, goes to the log of
// the host.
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
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// closeTimeout keeps a Close that hangs from leaving an orphan.
const closeTimeout = 2 * time.Second

// ServeTransport serves transport to the host that launched the program. When
// the host is done or has died, it closes the transport and ends the program.
// In a program that was run by hand it says what the program is, and exits.
//
// The transport may also be a [transports.PortOpener], a [transports.GroupJoiner]
// and a [transports.Configurable].
func ServeTransport(transport transports.Transport) {
	description := &pluginv1.DescribeResponse{Kind: pluginv1.Kind_KIND_TRANSPORT}
	if configurable, ok := transport.(transports.Configurable); ok {
		for _, param := range configurable.Params() {
			description.Params = append(description.Params, &pluginv1.Param{Name: param.Name, Help: param.Help})
		}
	}
	if !protocol.Launched() {
		introduce(os.Stderr, os.Args[0], description.Params)
		os.Exit(2)
	}

	// The host reloads on this signal, and whoever sends it may include the plugin.
	signal.Ignore(syscall.SIGHUP)

	// go-plugin is about to replace os.Stderr with a pipe that needs the host alive.
	stderr, level := os.Stderr, new(slog.LevelVar)
	slog.SetDefault(slog.New(slog.NewJSONHandler(stderr, &slog.HandlerOptions{Level: level})))

	server := newTransportServer(transport, level)
	serveWhileHostLives(func(s *grpc.Server) {
		pluginv1.RegisterPluginServiceServer(s, describer{description: description})
		pluginv1.RegisterTransportServiceServer(s, server)
	})
	if err := closeWithin(closeTimeout, server.close); err != nil {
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

func introduce(w io.Writer, command string, params []*pluginv1.Param) {
	program := strings.TrimSuffix(filepath.Base(command), ".exe")
	name, conventional := strings.CutPrefix(program, "gyre-transport-")
	attributes := fmt.Sprintf("Name=%q", name)
	if !conventional {
		attributes += fmt.Sprintf(" Command=%q", command)
	}
	fmt.Fprintf(w, "%s is a transport plugin for Gyre (contract version %d).\n", program, protocol.Version)
	fmt.Fprintf(w, "Gyre launches it when the configuration has:\n\n  <Plugins><Transport %s/></Plugins>\n", attributes)
	if len(params) > 0 {
		fmt.Fprint(w, "\nInside that element, <Param Name=\"NAME\">VALUE</Param> sets:\n\n")
	}
	for _, param := range params {
		fmt.Fprintf(w, "  %-16s %s\n", param.Name, param.Help)
	}
}

type describer struct {
	pluginv1.UnimplementedPluginServiceServer
	description *pluginv1.DescribeResponse
}

func (d describer) Describe(context.Context, *pluginv1.DescribeRequest) (*pluginv1.DescribeResponse, error) {
	return d.description, nil
}
