package telemetry

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/otlpjson"
	"github.com/gyredds/gyre/rtps"
)

func TestAPeersDiscoveryIsOneTrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRecording(t, Config{})
		pair := event.Pair{Topic: "t", Writer: writer, Reader: reader}
		start := time.Now()
		matched := start.Add(5 * time.Millisecond)
		r.Listen(start, event.PeerDiscovered{Peer: reader.Prefix, Product: "Cyclone DDS", Multicast: true})
		r.Listen(matched, event.EndpointDiscovered{Endpoint: reader, Topic: "t", Type: "T"})
		r.Listen(matched, event.Matched{Pair: pair})

		// It reaches the file while the peer lives.
		time.Sleep(settleTime + 2*batchDelay)
		synctest.Wait()
		all := r.written()
		root := all.one(t, "discovery.participant")
		wantTimes(t, root, start, matched)
		wantFacts(t, root, "messaging.dds.peer.product=Cyclone DDS")
		for name, fact := range map[string]string{
			"discovery.spdp":  "messaging.dds.multicast=true",
			"discovery.sedp":  "messaging.dds.reader=" + reader.String(),
			"discovery.match": "succeeded",
		} {
			wantChild(t, root, all.one(t, name))
			wantFacts(t, all.one(t, name), fact)
		}

		r.Listen(time.Now(), event.Refused{Pair: pair, Field: "Reliability", Offered: "best effort", Requested: "reliable"})
		r.Listen(time.Now(), event.PeerLost{Peer: reader.Prefix, Cause: event.Expired})
		all = r.finish()
		refused := all.named("discovery.match")[1]
		wantChild(t, all.one(t, "discovery.participant"), refused)
		wantFacts(t, refused, "failed: Reliability: the writer offers best effort, the reader requests reliable",
			"messaging.dds.match.field=Reliability", "messaging.dds.match.offered=best effort", "messaging.dds.match.requested=reliable")
		lost := all.one(t, "discovery.lost")
		wantFacts(t, lost, "messaging.dds.peer.loss_cause=expired", "error.type=expired")
		if link := (otlpjson.Link{TraceID: root.TraceID, SpanID: root.SpanID}); lost.TraceID == root.TraceID || lost.Links[0] != link {
			t.Errorf("discovery.lost is not a trace linked to the peer's: %+v", lost)
		}
	})
}

func TestPeersAreBoundedAndEveryRootEnds(t *testing.T) {
	r := newRecording(t, Config{})
	const n = maxPeers + 10
	r.Listen(time.Now(), event.PeerDiscovered{}) // found again below
	for i := range n {
		r.Listen(time.Now(), event.PeerDiscovered{Peer: rtps.Prefix{byte(i), byte(i >> 8)}})
	}
	r.Listen(time.Now(), event.PeerLost{Cause: event.Left})
	if got := len(r.peers.known); got != maxPeers-1 {
		t.Errorf("remembers %d peers, want %d", got, maxPeers-1)
	}
	all := r.finish()
	if got := len(all.named("discovery.participant")); got != n+1 {
		t.Errorf("got %d roots, want %d", got, n+1)
	}
	wantFacts(t, all.one(t, "discovery.lost"), "succeeded")
}
