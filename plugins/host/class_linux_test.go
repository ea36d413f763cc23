package host

import (
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

func TestTheTrafficClassCrossesThePlugin(t *testing.T) {
	transport, _, _ := open(t, playing(t, "udp"))
	listener := testbed.ListenForTOS(t)
	var batch []transports.Datagram
	for _, class := range []uint8{0xb8, 0xb8, 0, 0xff, 0} {
		batch = append(batch, transports.Datagram{Peer: rtps.UDPLocator(listener.Address()), Data: []byte{class}, TrafficClass: class})
	}
	if err := transport.Send(batch); err != nil {
		t.Fatal(err)
	}
	for i, want := range batch {
		if data, tos := listener.Next(); tos != want.TrafficClass || data[0] != tos {
			t.Errorf("datagram %d came as %x with TOS %#x, want %#x", i, data, tos, want.TrafficClass)
		}
	}
}
