package udp

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/transports"
)

func TestMergeable(t *testing.T) {
	peer := at("10.0.0.1:7410")
	for name, c := range map[string]struct {
		batch []transports.Datagram
		want  int
	}{
		"equal lengths":          {numbered(peer, 100, 100, 100), 3},
		"a shorter one is last":  {numbered(peer, 100, 40, 40), 2},
		"a longer one stays out": {numbered(peer, 100, 101), 1},
		"an empty one stays out": {numbered(peer, 100, 0), 1},
		"another port":           {append(numbered(peer, 9, 9), numbered(at("10.0.0.1:7411"), 9)...), 2},
		"another class":          {append(numbered(peer, 9, 9), transports.Datagram{Peer: peer, Data: make([]byte, 9), TrafficClass: 4}), 2},
		"the count is bounded":   {numbered(peer, slices.Repeat([]int{10}, 100)...), 64},
		"the size is bounded":    {numbered(peer, slices.Repeat([]int{1472}, 50)...), 44},
		"beyond maxSegment":      {numbered(peer, 1473, 1473), 1},
	} {
		if got := mergeable(c.batch, 1472); got != c.want {
			t.Errorf("%s: %d merge, want %d", name, got, c.want)
		}
	}
}

func TestSplitUndoesMerging(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.SampledFrom([]int{1, 7, 1472, 30000}), 1, 100).Draw(t, "sizes")
		sent := numbered(at("10.0.0.1:7410"), sizes...)
		var received []transports.Datagram
		for rest := sent; len(rest) > 0; {
			n := mergeable(rest, maxDatagram)
			packet := transports.Datagram{Peer: rest[0].Peer}
			for _, datagram := range rest[:n] {
				packet.Data = append(packet.Data, datagram.Data...)
			}
			received, rest = split(received, packet, len(rest[0].Data)), rest[n:]
		}
		if !slices.EqualFunc(sent, received, func(a, b transports.Datagram) bool { return a.Peer == b.Peer && bytes.Equal(a.Data, b.Data) }) {
			t.Fatalf("%d datagrams became %d others", len(sent), len(received))
		}
	})
}
