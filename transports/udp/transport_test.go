package udp

import (
	"errors"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

var (
	_ transports.Transport   = (*Transport)(nil)
	_ transports.PortOpener  = (*Transport)(nil)
	_ transports.GroupJoiner = (*Transport)(nil)
)

func TestBatchesArriveWholeAndInOrder(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		a, b := open(t, sys, loopbackSettings()), open(t, sys, loopbackSettings())
		var rising []int // nothing merges, so it takes several calls
		for size := range 100 {
			rising = append(rising, size+1)
		}
		for _, sizes := range [][]int{{1}, {b.link.MaxDatagram}, {1472, 1472, 1472, 60, 60, 9000, 1}, slices.Repeat([]int{300}, 100), rising} {
			batch := numbered(b.address(), sizes...)
			if err := a.Send(batch); err != nil {
				t.Fatal(err)
			}
			b.hearAll(batch)

			slices.Reverse(batch) // no longer adjacent in memory
			if err := a.Send(batch); err != nil {
				t.Fatal(err)
			}
			b.hearAll(batch)
		}
	})
}

func TestAFailingDestinationDoesNotStopTheBatch(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		a, b := open(t, sys, loopbackSettings()), open(t, sys, loopbackSettings())
		wrapped := b.address()
		wrapped.Port += 1 << 16
		for _, bad := range []transports.Datagram{
			{Peer: rtps.Locator{}, Data: []byte("bad")},
			{Peer: at("[::1]:7400"), Data: []byte("bad")},
			{Peer: wrapped, Data: []byte("bad")},
			{Peer: b.address(), Data: make([]byte, maxDatagram+1)},
		} {
			err := a.Send([]transports.Datagram{{Peer: b.address(), Data: []byte("one")}, bad, {Peer: b.address(), Data: []byte("two")}})
			wantError(t, err, "send to "+bad.Peer.String())
			b.hear("one")
			b.hear("two")
		}
	})
}

func TestConcurrentSendersKeepTheirOwnOrder(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		const senders, batches = 4, 12
		a, b := open(t, sys, loopbackSettings()), open(t, sys, loopbackSettings())
		var group sync.WaitGroup
		for sender := range byte(senders) {
			group.Go(func() {
				for i := range byte(batches) {
					err := a.Send([]transports.Datagram{
						{Peer: b.address(), Data: []byte{sender, 2 * i}}, {Peer: b.address(), Data: []byte{sender, 2*i + 1}},
					})
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		var next [senders]byte
		for range senders * batches * 2 {
			data := b.next().Data
			if data[1] != next[data[0]] {
				t.Fatalf("from sender %d came %d, want %d", data[0], data[1], next[data[0]])
			}
			next[data[0]]++
		}
	})
}

func TestCloseIsSafeAtAnyTime(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		unopened := newNode(t, sys)
		_ = unopened.Close()
		_, err := unopened.Open(t.Context(), loopbackSettings(), unopened)
		wantError(t, err, "not after Close")

		a, gone := open(t, sys, loopbackSettings()), open(t, sys, loopbackSettings())
		_ = gone.Close()
		if !canBind(gone.address().Port) {
			t.Error("Close kept the port")
		}
		stopped := make(chan error)
		go func() {
			var err error
			for batch := numbered(gone.address(), 8, 8); err == nil; {
				err = a.Send(batch)
			}
			stopped <- err
		}()
		if err := errors.Join(a.Close(), a.Close()); err != nil {
			t.Error(err)
		}
		if err := await(t, stopped); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Send ended with %v", err)
		}
	})
}

func TestExtraPorts(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		a := open(t, sys, loopbackSettings())
		port, err := a.OpenPort(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		a.say(locator(nic.IPv4.Localhost(), uint16(port)), "hello")
		a.hear("hello")

		if err := a.ClosePort(port); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(testbed.Patience); !canBind(port); runtime.Gosched() {
			if time.Now().After(deadline) {
				t.Fatal("ClosePort kept the port")
			}
		}
		wantError(t, a.ClosePort(port), "not one that OpenPort opened")
	})
}

func TestFaultySettings(t *testing.T) {
	for problem, spoil := range map[string]func(*network.Settings){
		`unknown Param "Speed"`:                   func(s *network.Settings) { s.Params = map[string]string{"Speed": "11"} },
		`"udp" or "udp6"`:                         func(s *network.Settings) { s.Protocol = network.TCP4 },
		"DefaultMulticastAddress is ff02::1":      func(s *network.Settings) { s.DefaultMulticastAddress = netip.MustParseAddr("ff02::1") },
		"change the domain":                       func(s *network.Settings) { s.Domain = 233 },
		"lower Discovery/ParticipantIndex":        func(s *network.Settings) { s.ParticipantIndex = 40000 },
		"SPDPMulticastAddress is 10.0.0.1":        func(s *network.Settings) { s.SPDPMulticastAddress = netip.MustParseAddr("10.0.0.1") },
		"discovery needs multicast, which is off": func(s *network.Settings) { s.NoUnicastSockets = true },
	} {
		settings := loopbackSettings()
		spoil(&settings)
		n := newNode(t, nativeSystem())
		_, err := n.Open(t.Context(), settings, n)
		wantError(t, err, problem)
	}
}
