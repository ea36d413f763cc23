package udp

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// betweenHosts runs send on one host and receive on another, at 10.77.0.2:7411.
func betweenHosts(t *testing.T, sys system, prepare func(sender *testbed.Host), send, receive func(*node)) {
	t.Helper()
	settings := settingsOn()
	settings.ParticipantIndex = 0
	settings.SendBuffer.Max = 64 << 10 // less than the queue of an unresolved neighbour
	switch testbed.Role() {
	case "sender":
		send(open(t, sys, settings))
	case "receiver":
		n := open(t, sys, settings)
		fmt.Println("ready")
		receive(n)
	default:
		a, b := testbed.Pair(t)
		prepare(a)
		receiver := b.StartTest(t, "receiver")
		receiver.AwaitLine("ready")
		if a.StartTest(t, "sender").Wait(testbed.Patience) != 0 || receiver.Wait(testbed.Patience) != 0 {
			t.Error("a host failed")
		}
	}
}

func TestDeadNeighboursHoldUpNobody(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		betweenHosts(t, sys, func(*testbed.Host) {}, func(n *node) {
			// Resolving a neighbour takes three seconds to fail.
			start, congested := time.Now(), false
			for round := range 100 {
				dead := at(fmt.Sprintf("10.77.0.%d:7411", 100+round%4))
				err := n.Send(numbered(dead, slices.Repeat([]int{1400}, 40)...))
				congested = congested || errors.Is(err, errCongested)
				n.say(at("10.77.0.2:7411"), fmt.Sprint(round))
			}
			if took := time.Since(start); !congested || took > 2*time.Second {
				t.Errorf("sending took %v, and a buffer filled: %t", took, congested)
			}
		}, func(n *node) {
			for round := range 100 {
				n.hear(fmt.Sprint(round))
			}
		})
	})
}

func TestDatagramsCrossAWire(t *testing.T) {
	// Merging those beyond the MTU is refused, and they must be sent again.
	sizes := slices.Concat(slices.Repeat([]int{1472}, 30), []int{4000, 4000, 4000, 100}, slices.Repeat([]int{1000}, 10))
	batch := numbered(at("10.77.0.2:7411"), sizes...)
	for name, prepare := range map[string]func(*testbed.Host){"offload": func(*testbed.Host) {}, "frames": (*testbed.Host).DisableOffload} {
		t.Run(name, func(t *testing.T) {
			betweenHosts(t, nativeSystem(), prepare, func(n *node) {
				if err := n.Send(batch); err != nil {
					t.Error(err)
				}
			}, func(n *node) { n.hearAll(batch) })
		})
	}
}

// A receiverFunc is a receiver that copies nothing.
type receiverFunc func([]transports.Datagram)

func (f receiverFunc) Receive(batch []transports.Datagram) { f(batch) }
func (receiverFunc) LinkChanged(transports.Link)           {}
func (receiverFunc) Failed(error)                          {}

// roundTrips returns a function that sends datagrams to an echo, and waits for them.
func roundTrips(t testing.TB, settings network.Settings, sizes ...int) func() {
	ping, echo := New(), New()
	t.Cleanup(func() { _, _ = ping.Close(), echo.Close() })
	done, count := make(chan struct{}, 1), 0
	home, err := ping.Open(t.Context(), settings, receiverFunc(func(batch []transports.Datagram) {
		if count += len(batch); count%len(sizes) == 0 {
			done <- struct{}{}
		}
	}))
	if err != nil {
		t.Fatal(err)
	}
	away, err := echo.Open(t.Context(), settings, receiverFunc(func(batch []transports.Datagram) {
		for i := range batch {
			batch[i].Peer = home.Data.Unicast[0]
		}
		_ = echo.Send(batch)
	}))
	if err != nil {
		t.Fatal(err)
	}
	batch := numbered(away.Data.Unicast[0], sizes...)
	return func() {
		if err := ping.Send(batch); err != nil {
			t.Fatal(err)
		}
		<-done
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	for _, count := range []int{1, 44} {
		b.Run(fmt.Sprint(count, "x1472B"), func(b *testing.B) {
			roundTrip := roundTrips(b, loopbackSettings(), slices.Repeat([]int{1472}, count)...)
			b.SetBytes(int64(2 * count * 1472))
			b.ReportAllocs()
			for b.Loop() {
				roundTrip()
			}
		})
	}
}
