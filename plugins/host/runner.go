package host

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"strings"

	"github.com/gyredds/gyre/plugins/internal/protocol"
)

// A runner shows go-plugin a process that has started and greeted the host.
//
// go-plugin's own runner would hand the plugin the host's standard input, wait
// without limit for a frozen one, and parse its output with too much trust.
type runner struct {
	process  *process
	greeting string
	// done ends when the host has no more use for the process.
	done context.Context
}

func (runner) Start(context.Context) error     { return nil }
func (runner) Diagnose(context.Context) string { return "" }
func (r runner) Name() string                  { return r.process.path }
func (r runner) ID() string                    { return strconv.Itoa(r.process.cmd.Process.Pid) }
func (r runner) Stdout() io.ReadCloser         { return io.NopCloser(strings.NewReader(r.greeting)) }
func (runner) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }

// Wait ends go-plugin's calls, which have no deadline of their own.
func (r runner) Wait(context.Context) error {
	r.process.awaitExit(r.done)
	return nil
}

func (r runner) Kill(context.Context) error {
	r.process.kill()
	return nil
}

func (runner) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}

func (runner) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

// checkGreeting checks go-plugin's handshake line:
//
//	1|VERSION|NETWORK|ADDRESS|grpc|CERTIFICATE
func checkGreeting(line string) error {
	fields := strings.Split(line, "|")
	if len(fields) < 5 || fields[0] != "1" || fields[4] != "grpc" {
		return fmt.Errorf("is not a Gyre plugin: it printed %.200q in place of a handshake", line)
	}
	version, network, address := fields[1], fields[2], fields[3]
	if version != strconv.Itoa(protocol.Version) {
		return fmt.Errorf("speaks version %.20s of the plugin contract, and this Gyre version %d; rebuild one to match the other",
			version, protocol.Version)
	}
	if tcp, err := netip.ParseAddrPort(address); network != "unix" && (network != "tcp" || err != nil || !tcp.Addr().IsLoopback()) {
		return fmt.Errorf("listens at %.20s %.200q, which is neither a Unix socket nor loopback", network, address)
	}
	// go-plugin skips a shorter one, and would then trust the system's authorities.
	if len(fields) < 6 || len(fields[5]) <= 50 {
		return fmt.Errorf("offers no certificate for mutual TLS in its handshake %.200q", line)
	}
	return nil
}
