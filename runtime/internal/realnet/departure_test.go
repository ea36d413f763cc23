package realnet

import (
	"os"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/peers"
)

// A test waits for a short lease to end, and would fail before a long one does.
var (
	shortLease = peers.Config{Lease: 3 * time.Second}
	longLease  = peers.Config{Lease: 5 * time.Minute}
)

func TestWithdrawalAndGoodbye(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(longLease, from, to)
		first, second := connect(from, to, "first", peers.QoS{}), connect(from, to, "second", peers.QoS{})
		staying := connect(to, from, "staying", peers.QoS{})

		first.writer.Close()
		first.reader.AwaitMatches(0)
		second.reader.Close()
		second.writer.AwaitMatches(0)

		from.Leave()
		staying.writer.AwaitMatches(0)
		if to.product == gyre {
			to.Do("peers", 0)
			to.awaitLogged("cause=left")
		}
	})
}

func TestKilledReaderHoldsUpNobodyAndExpires(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		from.start(longLease)
		// Debian's Fast DDS can fail an assertion when its readers share a group.
		xml := option("General/AllowMulticast", "spdp")
		to.start(peers.Config{Lease: shortLease.Lease, XML: xml})
		s := connect(from, to, "latest", peers.QoS{Depth: 1})
		survivor := to.product.Start(to.t, to.host, peers.Config{Lease: longLease.Lease, XML: xml}).Reader("latest", peers.QoS{})
		s.writer.AwaitMatches(2)
		survivor.AwaitMatches(1)

		to.Signal(os.Kill)
		for n := range 50 {
			stream{from.t, s.writer, survivor}.carry(peers.Burst{First: n, End: n + 1, Size: 1000})
		}

		s.writer.AwaitMatches(1)
		if from.product == gyre {
			from.Do("peers", 1)
			from.awaitLogged("cause=expired")
		}
	})
}

func TestUnresponsiveReaderIsForgottenAndReturns(t *testing.T) {
	t.Parallel()
	eachVendor(t, func(t *testing.T, vendor *peers.Product) {
		from, to := pair(t, gyre, vendor)
		from.start(peers.Config{Lease: longLease.Lease, XML: option("Internal/ResponsivenessTimeout", "2s")})
		to.start(longLease)
		s := connect(from, to, "stuck", peers.QoS{})
		s.carry(few(0))

		heal := cut(from, to)
		s.writer.Write(few(1))
		from.Do("peers", 0)
		from.awaitLogged("cause=unresponsive")
		heal()

		s.awaitMatch()
		s.carry(few(2))
	})
}

func TestMatchesAndHistoryReturnAfterACut(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ writerForgets, readerForgets bool }{
		"writer_forgets": {true, false}, "reader_forgets": {false, true}, "both_forget": {true, true},
	} {
		parallel(t, name, func(t *testing.T) {
			eachDirection(t, func(from, to *side) {
				leaseIfForgotten := map[bool]peers.Config{true: shortLease, false: longLease}
				from.start(leaseIfForgotten[c.readerForgets])
				to.start(leaseIfForgotten[c.writerForgets])
				s := connect(from, to, "state", peers.QoS{TransientLocal: true})
				s.carry(few(0))
				s.writer.AwaitAcknowledged()

				heal := cut(from, to)
				if c.writerForgets {
					s.writer.AwaitMatches(0)
				}
				if c.readerForgets {
					s.reader.AwaitMatches(0)
				}
				// Fast DDS gives no notice, and remembers what it has delivered.
				startsAfresh := c.readerForgets && to.product != peers.FastDDS
				if startsAfresh {
					s.expectNotice(peers.Abandoned, 0)
				}
				s.writer.Write(few(1))
				heal()

				s.awaitMatch()
				if startsAfresh {
					s.reader.Expect(few(0))
				}
				s.reader.Expect(few(1))
			})
		})
	}
}
