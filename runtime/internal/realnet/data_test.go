package realnet

import (
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/peers"
)

// firstLargePacket matches one packet of user data, as no other is so large.
const firstLargePacket = "ip length > 1200 numgen inc mod 1000000 == 0"

func TestDataFlowsOnDefaults(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{}, from, to)
		for _, s := range []stream{connect(from, to, "reliable", peers.QoS{}), connect(from, to, "best_effort", peers.QoS{BestEffort: true})} {
			s.carry(few(0))
			s.carry(peers.Burst{First: 10, End: 11, Size: 70_001})
		}
	})
}

func TestReliableDataSurvivesLoss(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{MaxDatagram: 1472}, from, to)
		s := connect(from, to, "lossy", peers.QoS{})
		from.host.SetLoss(2)
		to.host.SetLoss(2)
		s.carry(peers.Burst{End: 500, Size: 1000})
		s.carry(peers.Burst{First: 500, End: 504, Size: 100_001})
		s.writer.AwaitAcknowledged()
	})
}

func TestBestEffortDropsOnlyTheSampleThatLostAFragment(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{}, from, to)
		s := connect(from, to, "best_effort", peers.QoS{BestEffort: true})
		to.host.Drop(firstLargePacket)
		s.writer.Write(peers.Burst{End: 2, Size: 70_001})
		s.reader.Expect(peers.Burst{First: 1, End: 2, Size: 70_001})
	})
}

func TestDisposeAndUnregister(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{}, from, to)
		for topic, qos := range map[string]peers.QoS{"numbered": {}, "named": {Named: true}} {
			s := connect(from, to, topic, qos)
			for key := range 3 {
				s.carry(peers.Burst{Key: key + 1, End: 1})
			}
			s.writer.Dispose(2)
			s.expectNotice(peers.Disposed, 2)

			s.writer.Unregister(3)
			if from.product == gyre { // which disposes what it unregisters
				s.expectNotice(peers.Disposed, 3)
			} else {
				s.expectNotice(peers.Abandoned, 3)
			}
			s.carry(peers.Burst{Key: 2, First: 1, End: 2})
		}
	})
}

func (s stream) expectNotice(state peers.State, key int) {
	s.t.Helper()
	if got, want := s.reader.Take(), (peers.Sample{State: state, Key: key}); got != want {
		s.t.Fatalf("took %+v, want %+v", got, want)
	}
}

func TestWhatALateJoinerGets(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		cases := []struct {
			topic          string
			writer, reader peers.QoS
			first          int
		}{
			{"all", peers.QoS{}, peers.QoS{TransientLocal: true}, 0},
			{"history", peers.QoS{Depth: 3}, peers.QoS{TransientLocal: true}, 7},
			{"service", peers.QoS{DurableDepth: 2}, peers.QoS{TransientLocal: true}, 8},
			{"volatile", peers.QoS{}, peers.QoS{}, 10},
		}
		from.start(peers.Config{})
		writers := make([]*peers.Endpoint, len(cases))
		for i, c := range cases {
			c.writer.TransientLocal = true
			writers[i] = from.Writer(c.topic, c.writer)
			writers[i].Write(peers.Burst{End: 10, Size: 2000})
		}

		to.start(peers.Config{})
		for i, c := range cases {
			if from.product == peers.FastDDS && c.writer.DurableDepth > 0 {
				c.first = 0 // it ignores the DurabilityService
			}
			s := stream{from.t, writers[i], to.Reader(c.topic, c.reader)}
			s.reader.Expect(peers.Burst{First: c.first, End: 10, Size: 2000})
			s.awaitMatch()
			s.writer.AwaitAcknowledged()
			s.carry(peers.Burst{First: 10, End: 11})
		}
	})
}

func TestKeepLastRepairsOnlyWhatIsNotSuperseded(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{}, from, to)
		s := connect(from, to, "latest", peers.QoS{Depth: 2})
		s.carry(peers.Burst{End: 1})

		heal := cut(from, to)
		s.writer.Write(peers.Burst{First: 1, End: 3000, Size: 1000})
		heal()

		s.reader.Expect(peers.Burst{First: 2998, End: 3000, Size: 1000})
		s.writer.AwaitAcknowledged()
	})
}

func TestThrottledWriteNamesTheReader(t *testing.T) {
	t.Parallel()
	eachVendor(t, func(t *testing.T, vendor *peers.Product) {
		from, to := pair(t, gyre, vendor)
		from.start(peers.Config{XML: option("Internal/Watermarks", "<WhcHigh>50kB</WhcHigh>")})
		to.start(peers.Config{})
		s := connect(from, to, "throttled", peers.QoS{MaxBlocking: 100 * time.Millisecond})

		heal := cut(from, to)
		err := s.writer.TryWrite(peers.Burst{End: 100, Size: 1000})
		if err == nil || !strings.Contains(strings.ReplaceAll(err.Error(), ":", ""), s.reader.GUID) {
			t.Fatalf("got %v, want a time-out that names %s", err, s.reader.GUID)
		}
		heal()

		s.reader.Expect(peers.Burst{End: 40, Size: 1000})
		s.writer.AwaitAcknowledged()
	})
}

func TestLastDatagramLostAndWriterClosedAtOnce(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{XML: option("Internal/WriterLingerDuration", "20s")}, from, to)
		s := connect(from, to, "tail", peers.QoS{})
		s.carry(few(0))
		loss, last := to.host.Drop(firstLargePacket), peers.Burst{First: 10, End: 11, Size: 1200}

		s.writer.Write(last)
		if from.product == peers.FastDDS {
			s.writer.AwaitAcknowledged() // it does not linger
		}
		s.writer.Close()

		s.reader.Expect(last)
		loss.AwaitDrops(1)
	})
}

func TestWritingAsSoonAsMatchedLosesNothing(t *testing.T) {
	t.Parallel()
	eachDirection(t, func(from, to *side) {
		start(peers.Config{WellKnownPorts: true}, from, to)
		reader := to.Reader("eager", peers.QoS{})
		converse(from, to, "before")

		delay := to.host.Drop("udp dport { 7400, 7410 }")
		from.Writer("eager", peers.QoS{}).WriteOnceMatched(few(0))
		delay.AwaitDrops(2)
		delay.Remove()

		reader.Expect(few(0))
	})
}

func TestLargeSamplesKeepArrivingOverASlowLossyLink(t *testing.T) {
	t.Parallel()
	eachVendor(t, func(t *testing.T, vendor *peers.Product) {
		const size = 6 << 20
		from, to := pair(t, gyre, vendor)
		start(peers.Config{}, from, to)
		s := connect(from, to, "camera", peers.QoS{Depth: 1})
		from.host.LimitRate(20e6, 50*time.Millisecond)
		from.host.SetLoss(2)
		to.host.SetLoss(2)

		const writer, period = 0, 100 // ms
		from.Send("write", writer, 0, 0, 900, size, period)

		for previous, arrived := -1, 0; arrived < 3; arrived++ {
			got := s.reader.Take()
			if got.State != peers.Alive || got.Size != size || got.N <= previous {
				t.Fatalf("after sample %d took %+v", previous, got)
			}
			previous = got.N
		}
	})
}
