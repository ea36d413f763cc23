package tcp

import (
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// congest sends numbered messages until one is dropped, and returns how many were not.
func congest(n *node, peer rtps.Locator) (taken int) {
	n.t.Helper()
	for ; taken < 1000; taken++ {
		if err := n.trySend(peer, message(taken, maxMessage)); errors.Is(err, errCongested) {
			return taken
		}
	}
	n.t.Fatal("the queue has no bound")
	return 0
}

func TestAStuckPeerLosesOnlyWholeMessages(t *testing.T) {
	server := open(t, listening)
	stuck := greet(server)
	taken := congest(server, stuck.locator())
	if queued := server.table.queued.Load(); queued > defaultLimits().queuedBytes {
		t.Errorf("%d bytes are queued", queued)
	}
	for id := range taken {
		stuck.expect(message(id, maxMessage))
	}
	server.send(stuck.locator(), message(0, 30))
	stuck.expect(message(0, 30))
}

func TestStuckPeersCostTheOthersNothing(t *testing.T) {
	const total = 1 << 20
	server := open(t, listening, func(_ *network.Settings, l *limits) { l.totalBytes = total })
	for range 3 {
		congest(server, greet(server).locator())
	}
	if queued := server.table.queued.Load(); queued > total+3*maxFrame {
		t.Errorf("%d bytes are queued in all", queued)
	}
	client := open(t)
	peer := exchange(client, server)
	for id := range 50 {
		server.send(peer, message(id, maxMessage))
		client.expect(message(id, maxMessage))
	}
}

func TestTheQueueIsBoundedWhileDialling(t *testing.T) {
	_, silent := listenBare(t)
	client := open(t, secured(t, selfSigned("client"), network.SSL{}))
	if taken, want := congest(client, silent), int(defaultLimits().queuedBytes/maxFrame); taken != want {
		t.Errorf("%d messages were queued, want %d", taken, want)
	}
}

func TestWriteTimeout(t *testing.T) {
	client := open(t, func(s *network.Settings, _ *limits) { s.TCP.WriteTimeout = 50 * time.Millisecond })
	listener, peer := listenBare(t)
	client.send(peer, slices.Repeat([][]byte{message(1, maxMessage)}, 120)...)
	stuck := newBare(t, must(listener.Accept()))
	client.awaitLog("TCP/WriteTimeout")
	client.awaitGone(peer)

	client.send(peer, message(2, 50))
	again := newBare(t, must(listener.Accept()))
	again.expect(message(2, 50))
	if before, after := stuck.RemoteAddr().String(), again.RemoteAddr().String(); before != after && runtime.GOOS == "linux" {
		t.Errorf("came from %s, and then from %s", before, after)
	}
}

func TestConcurrentSendersKeepTheirOrder(t *testing.T) {
	eachStream(t, func(t *testing.T, stream option) {
		const senders, each, size = 4, 300, 5000
		narrow := func(s *network.Settings, _ *limits) { s.SendBuffer.Max = 64 << 10 }
		client, server := open(t, stream, narrow), open(t, stream, listening)
		exchange(client, server)
		var all sync.WaitGroup
		for sender := range senders {
			all.Go(func() {
				for id := range each {
					if err := client.trySend(server.locator(), message(id, size+sender)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		all.Wait()
		var next [senders]int
		for range senders * each {
			got := take(t, server.received).Data
			sender := len(got) - size
			if string(got) != string(message(next[sender], len(got))) {
				t.Fatalf("want message %d of sender %d, got %.16x", next[sender], sender, got)
			}
			next[sender]++
		}
	})
}
