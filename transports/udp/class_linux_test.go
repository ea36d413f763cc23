package udp

import (
	"bytes"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// classed returns datagrams that differ in nothing else that would prevent merging.
func classed(to *testbed.TOSListener, classes ...uint8) []transports.Datagram {
	batch := numbered(rtps.UDPLocator(to.Address()), slices.Repeat([]int{100}, len(classes))...)
	for i, class := range classes {
		batch[i].TrafficClass = class
	}
	return batch
}

func hearClasses(t *testing.T, listener *testbed.TOSListener, batch []transports.Datagram) {
	t.Helper()
	for i, want := range batch {
		if data, tos := listener.Next(); tos != want.TrafficClass || !bytes.Equal(data, want.Data) {
			t.Errorf("datagram %d came as %d bytes with TOS %#x, want %#x", i, len(data), tos, want.TrafficClass)
		}
	}
}

func TestTheReceiverSeesEachTrafficClass(t *testing.T) {
	onEachSystem(t, func(t *testing.T, sys system) {
		n, listener := open(t, sys, loopbackSettings()), testbed.ListenForTOS(t)
		for _, classes := range [][]uint8{{0xb8}, {0}, {0, 0, 0xb8, 0xb8, 0xb8, 0x20, 0, 0xff, 0xff}, {0x20, 0x20, 0, 0}} {
			batch := classed(listener, classes...)
			if err := n.Send(batch); err != nil {
				t.Fatal(err)
			}
			hearClasses(t, listener, batch)
		}
	})
}

func TestAClassAndMergingGoTogether(t *testing.T) {
	for name, refuse := range map[string]bool{"merged": false, "refused": true} {
		t.Run(name, func(t *testing.T) {
			n, listener := open(t, nativeSystem(), loopbackSettings()), testbed.ListenForTOS(t)
			out := n.routes.Load().outlets.loopback.(*linuxOutlet)
			if refuse { // Linux does not segment without checksums
				if err := unix.SetsockoptInt(out.fd, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1); err != nil {
					t.Fatal(err)
				}
			}
			batch := classed(listener, 0xb8, 0xb8, 0xb8)
			if err := n.Send(batch); err != nil {
				t.Fatal(err)
			}
			hearClasses(t, listener, batch)
			if limit := out.maxSegment.Load(); (limit < maxDatagram) != refuse {
				t.Errorf("datagrams of up to %d bytes are still merged", limit)
			}
		})
	}
}
