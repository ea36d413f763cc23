//go:build unix && !race

package tcp

import (
	"testing"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// A bell is a receiver that rings for each message.
type bell struct {
	transports.Receiver
	rang chan struct{}
}

func (b bell) Receive(batch []transports.Datagram) {
	for range batch {
		b.rang <- struct{}{}
	}
}

// The race detector makes pools lose things on purpose.
func TestMessagesCostNoAllocation(t *testing.T) {
	server, receiver := New(), bell{rang: make(chan struct{}, 1)}
	defer server.Close()
	link := must(server.Open(t.Context(), network.Settings{
		Protocol:   network.TCP4,
		Interfaces: []network.Interface{{Address: "127.0.0.1"}},
		TCP:        network.TCP{Listen: true},
	}, receiver))
	client, batch := open(t), []transports.Datagram{{Peer: link.Data.Unicast[0], Data: message(1, 1000)}}
	allocations := testing.AllocsPerRun(1000, func() {
		if err := client.Send(batch); err != nil {
			t.Fatal(err)
		}
		<-receiver.rang
	})
	if allocations != 0 {
		t.Errorf("%v allocations to send and receive a message", allocations)
	}
}
