package protocol

import (
	"bytes"
	"errors"
	"net"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/gyredds/gyre/internal/ring"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

func ringEnds(t testing.TB) (host, plugin *Rings) {
	t.Helper()
	host, offer, err := OfferRings(time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(host.Close)
	if plugin, err = AcceptRings(offer, time.Hour); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(plugin.Close)
	return host, plugin
}

func TestRingsJoinBatchesAndKeepDatagramsAdjacent(t *testing.T) {
	host, plugin := ringEnds(t)
	want := []transports.Datagram{
		{Peer: at("10.0.0.1:7410"), Data: []byte("one"), Multicast: true, TrafficClass: 0xb8}, {Data: []byte("second")}, {Data: []byte{}},
	}
	if err := errors.Join(host.Put(want[:2]), host.Put(want[2:])); err != nil {
		t.Fatal(err)
	}
	plugin.Stop()
	batches := 0
	err := plugin.Drain(func(got []transports.Datagram) error {
		if batches++; !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v", got)
		}
		if unsafe.Add(unsafe.Pointer(&got[0].Data[0]), 3) != unsafe.Pointer(&got[1].Data[0]) {
			t.Error("there is a gap between the datagrams")
		}
		return nil
	})
	if err != nil || batches != 1 {
		t.Errorf("got %d batches, %v", batches, err)
	}
}

func TestTheHostReadsItsOwnCopy(t *testing.T) {
	host, plugin := ringEnds(t)
	_ = plugin.Put([]transports.Datagram{{Data: []byte("steady")}})
	host.Stop()
	var got string
	_ = host.Drain(func(batch []transports.Datagram) error {
		clear(plugin.memory.Bytes[ring.Size(ringCapacity)+ring.Size(0):])
		got = string(batch[0].Data)
		return nil
	})
	if got != "steady" {
		t.Errorf("got %q", got)
	}
}

func TestManySendersFillARingAndKeepTheirOrder(t *testing.T) {
	const senders, each = 4, 100
	sizes := []int{1, 1472, 65000, maxBatchBytes}
	host, plugin := ringEnds(t)
	var group sync.WaitGroup
	for sender := range uint32(senders) {
		group.Go(func() {
			for i := range each {
				datagram := transports.Datagram{Peer: rtps.Locator{Port: sender}, Data: bytes.Repeat([]byte{byte(i)}, sizes[i%len(sizes)])}
				if err := plugin.Put([]transports.Datagram{datagram}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	go func() {
		group.Wait()
		host.Stop()
	}()
	var intact [senders]int
	err := host.Drain(func(batch []transports.Datagram) error {
		for _, d := range batch {
			if i := intact[d.Peer.Port]; bytes.Count(d.Data, []byte{byte(i)}) == sizes[i%len(sizes)] {
				intact[d.Peer.Port]++
			}
		}
		return nil
	})
	if err != nil || slices.Min(intact[:]) != each {
		t.Errorf("%v came in order: %v", intact, err)
	}
}

func TestRingsCanBeClosedUnderASender(t *testing.T) {
	for range 20 {
		host, _ := ringEnds(t)
		batch, result := []transports.Datagram{{Data: make([]byte, 60000)}}, make(chan error)
		go func() {
			var err error
			for err == nil {
				err = host.Put(batch)
			}
			result <- err
		}()
		for host.sent.Load() == 0 {
			runtime.Gosched()
		}
		host.Close()
		if err := <-result; !errors.Is(err, net.ErrClosed) {
			t.Fatalf("got %v", err)
		}
	}
}

func TestRingsDoNotAllocate(t *testing.T) {
	host, plugin := ringEnds(t)
	batch := slices.Repeat([]transports.Datagram{{Data: make([]byte, 1472)}}, 44)
	allocations := testing.AllocsPerRun(100, func() {
		_ = plugin.Put(batch)
		if err := host.Drain(func([]transports.Datagram) error { return ErrStalled }); !errors.Is(err, ErrStalled) {
			t.Fatal(err)
		}
		host.reader.Release()
	})
	if allocations > 0 {
		t.Errorf("a batch takes %v allocations", allocations)
	}
}

// The datagrams of a record account for all of its bytes.
func FuzzRecord(f *testing.F) {
	f.Add(append(appendHeader([]byte{1, 0, 0, 0}, &transports.Datagram{Data: []byte("one")}), "one"...))
	f.Add([]byte{0, 0, 0, 8})
	f.Add([]byte{1})
	f.Fuzz(func(t *testing.T, record []byte) {
		datagrams, err := unpackRecord(nil, record)
		size := countSize
		for _, datagram := range datagrams {
			size += headerSize + len(datagram.Data)
		}
		if err == nil && size != len(record) {
			t.Errorf("%d bytes came of %d", size, len(record))
		}
	})
}
