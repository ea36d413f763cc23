package interop

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// Wireshark's dissector is a third reading of the specification.
func TestWiresharkUnderstandsEveryPacket(t *testing.T) {
	tshark, dumpcap := testbed.Tool(t, "tshark", "tshark"), testbed.Tool(t, "dumpcap", "tshark")
	cyclone := Cyclone(t, deployment)
	// A sampled sample carries a parameter of Gyre's own.
	gyre := Gyre(t, deployment, telemetry(filepath.Join(t.TempDir(), "spans.jsonl"), 0.1))
	link := NewLink(t, lossPercent)

	file := filepath.Join(t.TempDir(), "traffic.pcapng")
	capture := link.b.Start(testbed.Command(dumpcap, "-q", "-i", "eth0", "-B", "64", "-c", "200000", "-w", file))
	capture.AwaitLine("^File: ")
	// The rates keep whole conversations, goodbyes included, within the capture.
	for _, load := range []Load{{32, 1, 5000}, {64 * size.K, 1, 50}, {size.M, 1, 3}} {
		link.Stream(gyre, cyclone, load)
		link.Stream(cyclone, gyre, load)
	}
	link.PingPong(gyre, cyclone, Load{32, 1, 500})
	link.PingPong(cyclone, gyre, Load{32, 1, 500})
	requireSuccess(t, capture, capture.Stop())

	// Some of the ports that the kernel picks are registered to other protocols.
	dissect := func(filter string, args ...string) string {
		return link.b.Run(tshark, append([]string{"-n", "-o", "udp.try_heuristic_first:TRUE", "-r", file, "-Y", filter}, args...)...)
	}
	// An ICMP error quotes only the start of a datagram. Cyclone, as it stops,
	// wakes its own threads with datagrams of one byte.
	if bad := dissect("!icmp && (_ws.malformed || _ws.expert.severity == error || udp.length > 9 && !rtps)"); bad != "" {
		t.Errorf("%d packets are malformed or not RTPS:\n%.2000s", strings.Count(bad, "\n"), bad)
	}
	fromGyre := dissect("!icmp && rtps.vendorId == 0x0000", "-T", "fields", "-e", "rtps.sm.id")
	for name, id := range map[string]string{
		"ACKNACK": "0x06", "HEARTBEAT": "0x07", "NACK_FRAG": "0x12", "DATA": "0x15", "DATA_FRAG": "0x16",
	} {
		if !strings.Contains(fromGyre, id) {
			t.Errorf("the capture has no %s from Gyre", name)
		}
	}
}
