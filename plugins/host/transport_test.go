//go:build unix

package host

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/udp"
)

var (
	_ transports.Transport   = (*Transport)(nil)
	_ transports.PortOpener  = (*Transport)(nil)
	_ transports.GroupJoiner = (*Transport)(nil)
)

func TestUDPThroughThePlugin(t *testing.T) {
	onEachPath(t, playing(t, "udp"), func(t *testing.T, plugin Plugin) {
		transport, link, in := open(t, plugin)
		port, err := transport.OpenPort(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		extra := link.Data.Unicast[0]
		extra.Port = port
		for _, to := range []rtps.Locator{link.Meta.Unicast[0], link.Data.Unicast[0], extra} {
			say(t, transport, to, to.String())
			if got := await(t, in.datagrams); string(got.Data) != to.String() || got.Peer.Address != to.Address {
				t.Errorf("received %q from %s", got.Data, got.Peer)
			}
		}
		if err := transport.ClosePort(port); err != nil {
			t.Error(err)
		}
		wantText(t, transport.ClosePort(port), `"test"`, "not one that OpenPort opened")
		if err := transport.Close(); err != nil {
			t.Error(err)
		}
	})
}

func TestDatagramsKeepTheirOrder(t *testing.T) {
	onEachPath(t, playing(t, "echo"), func(t *testing.T, plugin Plugin) {
		transport, _, in := open(t, plugin)
		for _, shape := range []struct{ count, size int }{{5000, 1}, {12, 65000}} { // each is more than a batch holds
			batch := make([]transports.Datagram, shape.count)
			for i := range batch {
				batch[i] = transports.Datagram{
					Peer: rtps.Locator{Kind: echoKind, Port: uint32(i)}, Data: bytes.Repeat([]byte{byte(i)}, shape.size), Multicast: i%2 == 0,
				}
			}
			if err := transport.Send(batch); err != nil {
				t.Fatal(err)
			}
			for i, want := range batch {
				if got := await(t, in.datagrams); got.Peer != want.Peer || got.Multicast != want.Multicast || !bytes.Equal(got.Data, want.Data) {
					t.Fatalf("datagram %d came as %d bytes from %s", i, len(got.Data), got.Peer)
				}
			}
		}
		wantText(t, transport.Send([]transports.Datagram{{Data: make([]byte, 1<<20)}}), "exceeds the limit")
	})
}

func TestThePluginReachesTheHost(t *testing.T) {
	t.Setenv("SECRET_OF_THE_HOST", "1")
	transport, _, in := open(t, playing(t, "echo"))
	record := in.awaitRecord(t, "opening")
	wantText(t, record, "level=DEBUG", "plugin=test", "domain=7", "PLUGIN_CLIENT_CERT")
	if strings.Contains(record, "SECRET_OF_THE_HOST") {
		t.Error("the plugin has the host's environment")
	}

	say(t, transport, rtps.Locator{}, "print")
	in.awaitRecord(t, "stdout=coo")
	say(t, transport, rtps.Locator{}, "change")
	if link := await(t, in.links); link.MaxDatagram != 2000 {
		t.Errorf("the link became %+v", link)
	}
	if _, err := transport.OpenPort(t.Context()); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("OpenPort returned %v", err)
	}
	if err := transport.SetGroups(t.Context(), nil); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("SetGroups returned %v", err)
	}
}

func TestIPv6AndGroupsThroughThePlugin(t *testing.T) {
	testbed.Within(t, func(n *testbed.Network, here *testbed.Host) {
		far := n.AddHost("far")
		n.Connect(here, far)
		n.Connect(here, far)
		here.AddIPv6()
		settings := loopback()
		settings.Protocol, settings.EnableMulticastLoopback = network.UDP6, true
		settings.Interfaces = []network.Interface{{Name: "eth0"}, {Name: "eth1"}}
		transport, in := NewTransport(playing(t, "udp")), newInbox()
		defer transport.Close()
		link, err := transport.Open(t.Context(), settings, in)
		if err != nil {
			t.Fatal(err)
		}

		source := here.Interfaces()[1].Addr6()
		group := transports.Group{Address: netip.MustParseAddr("ff35::8000:1"), Source: source}
		wantText(t, transport.SetGroups(t.Context(), []transports.Group{{Address: source}, group}), `"test"`, "not an IPv6 multicast address")
		data := link.Data.Multicast[0]
		data.Address = group.Address.As16()
		for _, to := range []rtps.Locator{link.Announce[1], data} {
			say(t, transport, to, to.String())
			if got := await(t, in.datagrams); string(got.Data) != to.String() || got.Peer.Address != source.As16() {
				t.Errorf("received %q from %s", got.Data, got.Peer)
			}
		}
	})
}

func TestAPluginThatKnowsOnlyUDPv4(t *testing.T) {
	plugin := playing(t, "echo")
	plugin.Params = map[string]string{"Mood": "dated"}
	for option, asked := range map[string]network.Settings{
		"General/Transport asks for IPv6": {Protocol: network.UDP6},
		"or TCP":                          {Protocol: network.TCP4},
		"ExternalNetworkAddress":          {ExternalNetworkAddress: "192.0.2.1"},
		"MulticastRecv":                   {MulticastRecv: network.MulticastRecv{On: network.RecvNone}},
		"allow_multicast":                 {Interfaces: []network.Interface{{AllowMulticast: network.MulticastNever}}},
	} {
		transport := NewTransport(plugin)
		_, err := transport.Open(t.Context(), asked, newInbox())
		wantText(t, errors.Join(err, transport.Close()), `"test"`, option)
	}
}

func TestAPluginOutlivesAHangUp(t *testing.T) {
	transport, _, _ := open(t, playing(t, "echo"))
	if err := transport.current.Load().child.process.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	if _, err := transport.OpenPort(t.Context()); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("OpenPort returned %v", err)
	}
	if err := transport.Close(); err != nil {
		t.Error(err)
	}
}

func TestCloseSendsWhatIsQueued(t *testing.T) {
	onEachPath(t, playing(t, "echo"), func(t *testing.T, plugin Plugin) {
		transport, _, in := open(t, plugin)
		say(t, transport, rtps.Locator{}, "goodbye")
		if err := errors.Join(transport.Close(), transport.Close()); err != nil || len(in.failures) > 0 {
			t.Errorf("Close returned %v, with %d failures", err, len(in.failures))
		}
		in.awaitRecord(t, "said goodbye")
		in.awaitRecord(t, "closed")
		if err := transport.Send(nil); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Send returned %v", err)
		}
	})
}

func TestAFrozenPluginHoldsUpNothing(t *testing.T) {
	onEachPath(t, playing(t, "echo"), freezeAndSend)
}

func freezeAndSend(t *testing.T, plugin Plugin) {
	plugin.HealthTimeout = time.Hour
	transport, _, _ := open(t, plugin)
	process := transport.current.Load().child.process
	if err := process.cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	var err error
	for range 200 {
		err = transport.Send([]transports.Datagram{{Data: make([]byte, 60000)}})
	}
	if !errors.Is(err, protocol.ErrStalled) {
		t.Errorf("after 12 MB, Send returned %v", err)
	}
	wantText(t, transport.Close(), `"test"`, "was killed")
	await(t, process.exited.Done())
}

func TestNoOrphanSurvivesAKilledHost(t *testing.T) {
	// The plugin, which is frozen and whose Close hangs, holds a pipe open for as long as it lives.
	pulse := filepath.Join(t.TempDir(), "pulse")
	if out, err := exec.Command("mkfifo", pulse).CombinedOutput(); err != nil {
		t.Fatal(err, out)
	}
	ended := make(chan error, 1)
	go func() {
		_, err := os.ReadFile(pulse)
		ended <- err
	}()
	redirection := "3>"
	if runtime.GOOS == "linux" {
		redirection = "0<>" // it does not even have its lifeline
	}
	plugin := script(t, fmt.Sprintf("exec '%s' %s'%s'", playing(t, "echo").Command, redirection, pulse))

	self, _ := os.Executable()
	host := exec.CommandContext(t.Context(), self, plugin.Command)
	host.Env = append(os.Environ(), "PLUGIN_TEST_ROLE=host")
	stdout, stdoutErr := host.StdoutPipe()
	_, stdinErr := host.StdinPipe()
	if err := errors.Join(stdoutErr, stdinErr, host.Start()); err != nil {
		t.Fatal(err)
	}
	if line, err := bufio.NewReader(stdout).ReadString('\n'); line != "open\n" || len(ended) > 0 {
		t.Fatalf("the host said %q, %v", line, err)
	}
	_ = host.Process.Kill()
	_ = host.Wait()
	if err := await(t, ended); err != nil {
		t.Error(err)
	}
}

// A counter signals each time that so many datagrams have come.
type counter struct {
	*inbox
	every, count int
	reached      chan struct{}
}

func (c *counter) Receive(batch []transports.Datagram) {
	for c.count += len(batch); c.count >= c.every; c.count -= c.every {
		c.reached <- struct{}{}
	}
}

// BenchmarkToItself sends datagrams to the transport's own port, and waits for them.
func BenchmarkToItself(b *testing.B) {
	for _, load := range []struct{ datagrams, inFlight int }{{1, 1}, {44, 16}} {
		b.Run(fmt.Sprintf("built-in/%dx1472B", load.datagrams), func(b *testing.B) {
			sendToItself(b, udp.New(), load.datagrams, load.inFlight)
		})
		for _, path := range []string{"rings", "grpc"} {
			b.Run(fmt.Sprintf("%s/%dx1472B", path, load.datagrams), func(b *testing.B) {
				plugin := playing(b, "udp")
				plugin.NoRings = path == "grpc"
				sendToItself(b, NewTransport(plugin), load.datagrams, load.inFlight)
			})
		}
	}
}

func sendToItself(b *testing.B, transport transports.Transport, datagrams, inFlight int) {
	defer transport.Close()
	c := &counter{inbox: newInbox(), every: datagrams, reached: make(chan struct{}, inFlight)}
	link, err := transport.Open(b.Context(), loopback(), c)
	if err != nil {
		b.Fatal(err)
	}
	var batch []transports.Datagram
	for data := range slices.Chunk(make([]byte, datagrams*1472), 1472) {
		batch = append(batch, transports.Datagram{Peer: link.Data.Unicast[0], Data: data})
	}
	b.SetBytes(int64(datagrams * 1472))
	for sent := 1; b.Loop(); sent++ {
		if err := transport.Send(batch); err != nil {
			b.Fatal(err)
		}
		if sent >= inFlight {
			await(b, c.reached)
		}
	}
}
