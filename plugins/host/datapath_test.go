//go:build unix

package host

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/gyredds/gyre/internal/ring"
	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

func needRings(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("rings need Linux")
	}
}

func onEachPath(t *testing.T, plugin Plugin, test func(*testing.T, Plugin)) {
	for _, path := range []string{"auto", "grpc"} {
		plugin.NoRings = path == "grpc"
		t.Run(path, func(t *testing.T) { test(t, plugin) })
	}
}

// heldMemory counts the shared memories that this process has mapped, and has open.
func heldMemory(t *testing.T) (mapped, opened int) {
	t.Helper()
	maps, mapsErr := os.ReadFile("/proc/self/maps")
	files, filesErr := os.ReadDir("/proc/self/fd")
	if err := errors.Join(mapsErr, filesErr); err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		target, _ := os.Readlink("/proc/self/fd/" + file.Name())
		opened += strings.Count(target, "memfd:gyre-")
	}
	return strings.Count(string(maps), "memfd:gyre-"), opened
}

func TestTheChoiceOfPath(t *testing.T) {
	needRings(t)
	for name, c := range map[string]struct {
		plugin func(*testing.T) Plugin
		want   string
		mapped int
	}{
		"both can": {func(t *testing.T) Plugin { return playing(t, "echo") }, "shared memory", 1},
		"NoRings": {func(t *testing.T) Plugin {
			plugin := playing(t, "echo")
			plugin.NoRings = true
			return plugin
		}, "the configuration asks", 0},
		"a plugin without rings": {func(t *testing.T) Plugin { return playing(t, "rings:ignore") }, "does not use rings", 0},
		"a plugin in a user namespace": {func(t *testing.T) Plugin {
			unshare := testbed.Tool(t, "unshare", "util-linux")
			return script(t, fmt.Sprintf("exec '%s' --map-root-user '%s'", unshare, playing(t, "echo").Command))
		}, `gRPC" plugin=test reason="readlink /proc/`, 0},
	} {
		t.Run(name, func(t *testing.T) {
			transport, _, in := open(t, c.plugin(t))
			wantText(t, in.awaitRecord(t, "datagrams go through"), c.want)
			say(t, transport, rtps.Locator{}, "hello")
			if got := await(t, in.datagrams); string(got.Data) != "hello" {
				t.Errorf("received %q", got.Data)
			}
			if mapped, opened := heldMemory(t); mapped != c.mapped || opened > 0 {
				t.Errorf("%d memories are mapped, and %d still on offer", mapped, opened)
			}
			_ = transport.Close()
			if mapped, _ := heldMemory(t); mapped > 0 {
				t.Error("the memory is still mapped after Close")
			}
		})
	}
}

func TestAPluginThatScribblesOnItsRings(t *testing.T) {
	needRings(t)
	for vice, cause := range map[string]string{
		"written": "ring to the host: corrupt ring: the writer claims position",
		"read":    "ring from the host: corrupt ring: the reader claims position",
		"length":  "claims 1000 bytes",
		"count":   "claims 7 datagrams",
		"source":  "not of the link's kind",
		"storm":   "its ring ",
	} {
		t.Run(vice, func(t *testing.T) {
			plugin, failures := playing(t, "rings:"+vice), make(chan error, 1)
			plugin.Observer.Failed = func(cause error) {
				select {
				case failures <- cause:
				default:
				}
			}
			transport, _, _ := open(t, plugin)
			_ = transport.Send(make([]transports.Datagram, 1))
			wantText(t, await(t, failures), `"test"`, cause)
		})
	}
}

func TestRingsThatWereNotOffered(t *testing.T) {
	plugin := playing(t, "rings:boast")
	plugin.NoRings = true
	transport := NewTransport(plugin)
	_, err := transport.Open(t.Context(), loopback(), newInbox())
	wantText(t, errors.Join(err, transport.Close()), `"test"`, "was offered none")
}

// A scribbler is a rogue whose vice concerns rings. It echoes on the stream.
type scribbler struct{ rogue }

func (s scribbler) register(server *grpc.Server) {
	pluginv1.RegisterPluginServiceServer(server, s)
	pluginv1.RegisterTransportServiceServer(server, s)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
}

func (s scribbler) Open(ctx context.Context, request *pluginv1.OpenRequest) (*pluginv1.OpenResponse, error) {
	response, _ := s.rogue.Open(ctx, request)
	response.UsesRings = s.vice != "ignore"
	offer := request.GetRings()
	if !response.UsesRings || offer == nil {
		return response, nil
	}
	size := ring.Size(int(offer.Capacity))
	memory, err := ring.Attach(ring.Offer{Path: offer.Path, Name: offer.Name}, 2*size)
	if err != nil {
		return nil, err
	}
	fromHost, toHost := memory.Bytes[:size], memory.Bytes[size:]
	writer, err := ring.NewWriter(toHost)
	if err != nil {
		return nil, err
	}
	record, _ := writer.Reserve(4+32, time.Time{})
	record[0] = 1 // one empty datagram
	writer.Commit()
	switch s.vice {
	case "written":
		binary.NativeEndian.PutUint32(toHost, 1<<30)
	case "read":
		binary.NativeEndian.PutUint32(fromHost[64:], 1<<30)
	case "length":
		binary.NativeEndian.PutUint32(toHost[256:], 1000)
	case "count":
		record[0] = 7
	case "source":
		record[4] = 9
	case "storm":
		go storm(writer)
	}
	return response, nil
}

// storm changes records while the host may be reading them.
func storm(writer *ring.Writer) {
	for random := rand.New(rand.NewPCG(1, 0)); ; {
		if record, err := writer.Reserve(4+32, time.Now().Add(time.Second)); err == nil {
			clear(record)
			record[0] = 1
			writer.Commit()
			record[random.IntN(len(record))] = byte(random.Uint32())
		}
	}
}

func (scribbler) Exchange(stream pluginv1.TransportService_ExchangeServer) error {
	for {
		batch, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = stream.Send(batch)
		}
		if err != nil {
			return err
		}
	}
}
