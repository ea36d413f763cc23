package udp

import (
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestAdjacentDatagramsShareAVector(t *testing.T) {
	batch := numbered(at("10.0.0.1:7410"), 10, 10, 10, 10, 4)
	vectors := fuse(nil, slices.Delete(batch, 2, 3))
	if len(vectors) != 2 || vectors[0].Len != 20 || vectors[1].Len != 14 {
		t.Errorf("got %+v, want vectors of 20 and 14 bytes", vectors)
	}
}

// onEachLoopback runs test with loopback settings for both versions of IP.
func onEachLoopback(t *testing.T, test func(*testing.T, network.Settings)) {
	t.Helper()
	t.Run("IPv4", func(t *testing.T) { test(t, loopbackSettings()) })
	t.Run("IPv6", func(t *testing.T) {
		settings := loopbackSettings()
		settings.Protocol, settings.Interfaces[0].Address = network.UDP6, "::1"
		testbed.Inside(t, func() { test(t, settings) }) // the machine's own loopback may lack IPv6
	})
}

func TestARunCrossesTheKernelAsOnePacket(t *testing.T) { onEachLoopback(t, checkOffload) }

func checkOffload(t *testing.T, settings network.Settings) {
	t.Helper()
	sizes, n := make(chan int, 64), New()
	defer n.Close()
	link, err := n.Open(t.Context(), settings, receiverFunc(func(batch []transports.Datagram) { sizes <- len(batch) }))
	if err != nil {
		t.Fatal(err)
	}
	// The first datagram shows that the reader is ready. It has too few slots
	// to take the others at once unless they come joined.
	for _, count := range []int{1, 40} {
		if err := n.Send(numbered(link.Data.Unicast[0], slices.Repeat([]int{1472}, count)...)); err != nil {
			t.Fatal(err)
		}
		if got := await(t, sizes); got != count {
			t.Fatalf("received a batch of %d, want %d", got, count)
		}
	}
}

func TestNothingIsAllocated(t *testing.T) {
	onEachLoopback(t, func(t *testing.T, settings network.Settings) {
		for _, sizes := range [][]int{{32}, {1472, 1472, 100, 200}} {
			if allocations := testing.AllocsPerRun(1000, roundTrips(t, settings, sizes...)); allocations > 0 {
				t.Errorf("a round trip of %v allocates %v times", sizes, allocations)
			}
		}
	})
}

func TestBufferSizes(t *testing.T) {
	settings := loopbackSettings()
	settings.ReceiveBuffer.Max = 50000
	if got := open(t, nativeSystem(), settings).link.ReceiveBuffer; got != 50000 {
		t.Errorf("the buffer holds %d bytes, want 50000", got)
	}

	settings.SendBuffer.Max = 40000
	out := open(t, nativeSystem(), settings).routes.Load().outlets.loopback.(*linuxOutlet)
	if got, err := unix.GetsockoptInt(out.fd, unix.SOL_SOCKET, unix.SO_SNDBUF); got != 40000*bufferOverhead {
		t.Errorf("the send buffer has %d bytes, %v", got, err)
	}

	huge := network.BufferSize{Min: 1<<31 - 1}
	for sysctl, size := range map[string]*network.BufferSize{"net.core.rmem_max": &settings.ReceiveBuffer, "net.core.wmem_max": &settings.SendBuffer} {
		*size = huge
		n := newNode(t, nativeSystem())
		_, err := n.Open(t.Context(), settings, n)
		wantError(t, err, "raise the sysctl "+sysctl+" to 2147483647")
		*size = network.BufferSize{}
	}
}

func TestSendWaitsOnlyForAFastLink(t *testing.T) {
	batch := numbered(at("10.77.0.2:7411"), slices.Repeat([]int{1472}, 1000)...)
	for rate, fits := range map[string]bool{"1gbit": true, "1mbit": false} {
		t.Run(rate, func(t *testing.T) {
			shape := func(a *testbed.Host) {
				a.Run(testbed.Tool(t, "tc", "iproute2"), "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", rate, "burst", "128k", "limit", "8m")
			}
			betweenHosts(t, nativeSystem(), shape, func(n *node) {
				start := time.Now()
				err := n.Send(batch)
				if took := time.Since(start); (err == nil) != fits || took > 2*time.Second {
					t.Errorf("Send took %v and returned %v", took, err)
				}
			}, func(n *node) { n.hearAll(batch[:1]) })
		})
	}
}
