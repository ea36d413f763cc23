package outbox_test

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/transports"
)

var source = rtps.Prefix{0xaa}

// An arrival is a submessage as its receiver understands it.
type arrival struct {
	seq         rtps.SequenceNumber
	destination rtps.Prefix
	timestamp   wire.Time // of a sample
}

func parse(t *rapid.T, datagram []byte) (all []arrival) {
	var p wire.Parser
	p.Reset(datagram)
	for m := p.Next(); m != nil; m = p.Next() {
		switch m := m.(type) {
		case *wire.Data:
			all = append(all, arrival{m.Seq, p.Destination, p.Timestamp})
		case *wire.DataFrag:
			all = append(all, arrival{m.Seq, p.Destination, p.Timestamp})
		case *wire.Heartbeat:
			all = append(all, arrival{m.First, p.Destination, wire.NoTime})
		}
	}
	if p.Err() != nil || p.Source != source || len(all) == 0 {
		t.Fatalf("%d submessages from %v, and then %v", len(all), p.Source, p.Err())
	}
	return all
}

func TestEverythingArrivesInOrderWithinTheLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		got, want := map[rtps.Locator][]arrival{}, map[rtps.Locator][]arrival{}
		limits := []int{0} // by sequence number
		ceiling := rapid.SampledFrom([]int{256, 1472, 65504}).Draw(t, "ceiling")
		o := outbox.NewSender(func(batch []transports.Datagram) {
			for _, d := range batch {
				all := parse(t, d.Data)
				if limit := limits[all[len(all)-1].seq]; len(d.Data) > limit && len(all) > 1 {
					t.Fatalf("%d submessages fill %d bytes, and the limit is %d", len(all), len(d.Data), limit)
				}
				got[d.Peer] = append(got[d.Peer], all...)
			}
		}, ceiling).New(source)

		anyLocator := rapid.Map(rapid.Uint32Range(1, 3), func(port uint32) rtps.Locator { return rtps.Locator{Port: port} })
		for range rapid.IntRange(1, 6).Draw(t, "runs") {
			to, limit := rapid.SliceOfDistinct(anyLocator, rapid.ID).Draw(t, "to"), rapid.SampledFrom([]int{1 << 20, 300}).Draw(t, "limit")
			o.ToLimited(limit, to...)
			for range rapid.IntRange(0, 30).Draw(t, "submessages") {
				limits = append(limits, min(limit, ceiling))
				a := putAny(t, o, rtps.SequenceNumber(len(limits)-1))
				for _, locator := range to {
					want[locator] = append(want[locator], a)
				}
			}
			if rapid.Bool().Draw(t, "flush") {
				o.Flush()
			}
		}
		if o.Flush(); !maps.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("\n got %v\nwant %v", got, want)
		}
	})
}

func putAny(t *rapid.T, o *outbox.Outbox, seq rtps.SequenceNumber) arrival {
	a := arrival{seq, rtps.Prefix{rapid.ByteRange(0, 2).Draw(t, "destination")}, wire.Time(rapid.IntRange(0, 2).Draw(t, "timestamp"))}
	size := rapid.OneOf(rapid.IntRange(1, 100), rapid.IntRange(1, 60_000)).Draw(t, "size")
	data := wire.Data{Seq: seq, Payload: make([]byte, size)}
	switch rapid.IntRange(0, 2).Draw(t, "kind") {
	case 0:
		o.PutData(a.destination, a.timestamp, &data)
	case 1:
		o.PutFragment(a.destination, a.timestamp, &wire.DataFrag{Data: data, First: 1, Fragments: 1, FragmentSize: uint16(size), SampleSize: 1 << 20})
	default:
		outbox.Put(o, a.destination, wire.Heartbeat{First: seq, Last: seq})
		a.timestamp = wire.NoTime
	}
	return a
}

func TestDatagramsAreFilledAndEachLocatorGetsARun(t *testing.T) {
	type sent struct{ port, size int }
	var got []sent
	data := wire.Data{Seq: 1, Payload: make([]byte, 8)}
	once := wire.HeaderSize + wire.InfoDestinationSize + wire.InfoTimestampSize
	full, rest := once+3*data.Size(), once+data.Size()
	o := outbox.NewSender(func(batch []transports.Datagram) {
		for _, d := range batch {
			got = append(got, sent{int(d.Peer.Port), len(d.Data)})
		}
	}, full).New(source)

	for range 4 {
		o.To(rtps.Locator{Port: 1}, rtps.Locator{Port: 2})
		o.PutData(rtps.Prefix{1}, 1, &data)
	}
	o.Flush()
	if want := []sent{{1, full}, {1, rest}, {2, full}, {2, rest}}; !slices.Equal(got, want) {
		t.Errorf("sent %v, want %v", got, want)
	}
}

func TestEveryCopyCarriesTheTrafficClassOfItsOutbox(t *testing.T) {
	var got []uint8
	sender := outbox.NewSender(func(batch []transports.Datagram) {
		for _, d := range batch {
			got = append(got, d.TrafficClass)
		}
	}, 1472)
	for _, class := range []uint8{184, 0} {
		o := sender.New(source)
		o.TrafficClass = class
		o.To(rtps.Locator{Port: 1}, rtps.Locator{Port: 2})
		for range 2 {
			o.PutData(rtps.Prefix{}, 1, &wire.Data{Seq: 1, Payload: make([]byte, 1000)})
		}
		o.Flush()
	}
	if want := []uint8{184, 184, 184, 184, 0, 0, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("sent %v, want %v", got, want)
	}
}

func TestALongBurstGoesOutInBatchesWithoutAllocating(t *testing.T) {
	batches, data := 0, wire.Data{Seq: 1, Payload: make([]byte, 1000)}
	o := outbox.NewSender(func([]transports.Datagram) { batches++ }, 1472).New(source)
	o.To(rtps.Locator{Port: 1})
	for range 1000 {
		o.PutData(rtps.Prefix{}, 1, &data)
	}
	if batches == 0 {
		t.Error("a megabyte waits for Flush")
	}
	allocations := testing.AllocsPerRun(100, func() {
		o.PutData(rtps.Prefix{}, 1, &data)
		outbox.Put(o, rtps.Prefix{}, wire.Heartbeat{First: 1})
	})
	if allocations != 0 {
		t.Errorf("%v allocations for a sample and a heartbeat", allocations)
	}
}
