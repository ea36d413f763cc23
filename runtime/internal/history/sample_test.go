package history

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"
)

func TestBuffersFitAndWasteAtMostAQuarter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(0, 1<<20).Draw(t, "size")
		s := new(Pool).Get(size)
		if room := cap(s.Payload); len(s.Payload) > 0 || room < size || room > max(size+size/4, smallestBuffer) {
			t.Fatalf("got %d bytes of %d", len(s.Payload), room)
		}
	})
}

// An encoder may outgrow the buffer, and leave one of any size.
func TestARecycledSampleIsBlankAndLargeEnough(t *testing.T) {
	var pool Pool
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(0, 300).Draw(t, "size")
		s := pool.Get(size)
		if cap(s.Payload) < size || !reflect.DeepEqual(s, &Sample{pool: &pool, Payload: []byte{}}) {
			t.Fatalf("got %+v, with room for %d bytes", s, cap(s.Payload))
		}
		s.Seq, s.KeyOnly, s.Payload = 1, true, make([]byte, rapid.IntRange(0, 300).Draw(t, "grown"))
		s.Release()
	})
}

func TestOnlyTheLastOwnerRecycles(t *testing.T) {
	s := new(Pool).Get(0)
	s.Seq = 1
	s.Retain()
	if s.Release(); s.Seq != 1 {
		t.Fatal("recycled while it had an owner")
	}
	if s.Release(); s.Seq != 0 {
		t.Fatal("not recycled")
	}
}

func TestFragmentsMakeUpThePayload(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Sample{Payload: rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(t, "payload"), FragmentSize: rapid.IntRange(1, 12).Draw(t, "size")}
		var whole []byte
		for i := range s.Fragments() {
			if len(whole) != i*s.FragmentSize || len(s.Fragment(i)) == 0 {
				t.Fatalf("fragment %d has %d bytes from %d", i, len(s.Fragment(i)), len(whole))
			}
			whole = append(whole, s.Fragment(i)...)
		}
		if !bytes.Equal(whole, s.Payload) {
			t.Fatalf("got %x", whole)
		}
	})
}
