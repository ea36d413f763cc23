package wire

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
)

// submessageVectors are worked out from the layouts of 9.4.5.
var submessageVectors = map[string]struct {
	m      Submessage
	fields string
}{
	"HEARTBEAT": {
		&Heartbeat{Endpoints: ends, First: 3, Last: 1<<32 | 5, Count: 7, Final: true},
		"07 E02 #001c" + endsHex + "#00000000 #00000003  #00000001 #00000005  #00000007",
	},
	"HEARTBEAT that asserts liveliness": {
		&Heartbeat{Endpoints: ends, First: 3, Last: 3, Count: 7, Liveliness: true},
		"07 E04 #001c" + endsHex + seq3 + seq3 + "#00000007",
	},
	"HEARTBEAT of a group": {
		&Heartbeat{Endpoints: ends, First: 3, Last: 3, Count: 7, Group: GroupProgress{9, 4, 6, GroupDigest{1, 2, 3, 4}}},
		"07 E08 #003c" + endsHex + seq3 + seq3 + `#00000007
#00000000 #00000009  #00000000 #00000004  #00000000 #00000006  01020304 00000000`,
	},
	"DATA in a group's coherent set": {
		&Data{ends, 3, InlineQoS{Order: Sequencing{Set: 2, GroupSeq: 9, GroupSet: 7}}, false, []byte("data")},
		"15 E06 #0040  #0000 #0010" + endsHex + seq3 + `
#0056 #0008 #00000000 #00000002  #0064 #0008 #00000000 #00000009  #0063 #0008 #00000000 #00000007  #0001 #0000  64617461`,
	},
	"DATA that ends a group's coherent set": {
		&Data{ends, 3, InlineQoS{Order: Sequencing{GroupSeq: 10, GroupSet: 7, Writers: GroupDigest{1, 2, 3, 4}}}, false, nil},
		"15 E02 #0038  #0000 #0010" + endsHex + seq3 + `
#0064 #0008 #00000000 #0000000a  #0063 #0008 #00000000 #00000007  #0065 #0004 01020304  #0001 #0000`,
	},
	"HEARTBEAT_FRAG": {
		&HeartbeatFrag{ends, 3, 9, 7},
		"13 E00 #0018" + endsHex + "#00000000 #00000003  #00000009  #00000007",
	},
	"GAP": {
		&Gap{ends, 3, 6, bitmapOf(1)},
		"08 E00 #0020" + endsHex + "#00000000 #00000003  #00000000 #00000006  #00000002 #40000000",
	},
	"ACKNACK": {
		&AckNack{ends, 3, bitmapOf(0, 31, 33), 7, false},
		"06 E00 #0020" + endsHex + "#00000000 #00000003  #00000022 #80000001 #40000000  #00000007",
	},
	"ACKNACK that asks for nothing": {
		&AckNack{ends, 3, Bitmap{}, 7, true},
		"06 E02 #0018" + endsHex + "#00000000 #00000003  #00000000  #00000007",
	},
	"NACK_FRAG": {
		&NackFrag{ends, 3, 9, bitmapOf(0, 2), 7},
		"12 E00 #0020" + endsHex + "#00000000 #00000003  #00000009 #00000003 #a0000000  #00000007",
	},
	"receipt": {
		&Receipt{ends, 7, 0x1234},
		"8f E00 #0010" + endsHex + "#00000007 #00001234",
	},
	"DATA": {
		&Data{Endpoints: ends, Seq: 3, Payload: []byte("\x00\x01\x00\x00data")},
		"15 E04 #001c  #0000 #0010" + endsHex + "#00000000 #00000003  00010000 64617461",
	},
	"DATA that disposes by key": {
		&Data{ends, 3, InlineQoS{Status: Disposed}, true, []byte("\x00\x01\x00\x00key!")},
		"15 E0a #0028  #0000 #0010" + endsHex + "#00000000 #00000003  #0071 #0004 00000001  #0001 #0000  00010000 6b657921",
	},
	"DATA that unregisters by key hash": {
		&Data{ends, 3, InlineQoS{Key: KeyHash{0xaa, 15: 0xbb}, SendKey: true, Status: Unregistered}, false, nil},
		"15 E02 #0034  #0000 #0010" + endsHex + `#00000000 #00000003
		#0070 #0010 aa000000 00000000 00000000 000000bb  #0071 #0004 00000002  #0001 #0000`,
	},
	"DATA with a trace": {
		&Data{ends, 3, InlineQoS{Trace: event.Trace{TraceID: [16]byte{0xaa}, SpanID: [8]byte{0xbb}}}, false, []byte("data")},
		"15 E06 #003c  #0000 #0010" + endsHex + `#00000000 #00000003
		#8f00 #001c aa000000 00000000 00000000 00000000 bb000000 00000000 01000000  #0001 #0000  64617461`,
	},
	"DATA_FRAG that ends a key": {
		&DataFrag{Data{ends, 3, InlineQoS{}, true, []byte("fragm")}, 2, 2, 4, 9},
		"16 E04 #0028  #0000 #001c" + endsHex + "#00000000 #00000003  #00000002 #0002 #0004 #00000009  66726167 6d000000",
	},
}

func TestSubmessageVectors(t *testing.T) {
	for name, c := range submessageVectors {
		for _, o := range orders {
			message := vector(o, headerHex+c.fields)
			if got := messageOf(o, c.m); !bytes.Equal(got, message) {
				t.Errorf("%s in order %d:\n got %x\nwant %x", name, o, got, message)
			}
			if got, p := parseAll(message); p.Err() != nil || !reflect.DeepEqual(got, []Submessage{c.m}) {
				t.Errorf("%s in order %d parses as %+v, %v", name, o, got, p.Err())
			}
		}
	}
}

func TestInfoVectors(t *testing.T) {
	for _, o := range orders {
		got := AppendInfoTimestamp(AppendInfoDestination(nil, o, prefix), o, 0x01020304_80000000)
		if want := vector(o, "0e E00 #000c"+prefixHex+"09 E00 #0008 #01020304 #80000000"); !bytes.Equal(got, want) {
			t.Errorf("order %d:\n got %x\nwant %x", o, got, want)
		}
	}
}

func TestSubmessagesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := rapid.SliceOfN(rapid.Custom(drawSubmessage), 1, 20).Draw(t, "submessages")
		message := AppendHeader(nil, Version25, prefix)
		for _, m := range sent {
			before := len(message)
			message = m.Append(message, rapid.SampledFrom(orders).Draw(t, "order"))
			if added := len(message) - before; added != m.Size() || added%4 != 0 {
				t.Fatalf("%+v has size %d and adds %d bytes", m, m.Size(), added)
			}
		}
		if got, p := parseAll(message); p.Err() != nil || !reflect.DeepEqual(got, sent) {
			t.Fatalf("got %+v, %v", got, p.Err())
		}
	})
}

func drawSubmessage(t *rapid.T) Submessage {
	ends := rapid.Make[Endpoints]().Draw(t, "ends")
	seq := rtps.SequenceNumber(rapid.Int64Range(1, int64(maxSeq)/2).Draw(t, "seq"))
	later := seq + rtps.SequenceNumber(rapid.Uint32().Draw(t, "span"))
	count, flag := Count(rapid.Int32().Draw(t, "count")), rapid.Bool().Draw(t, "flag")
	set := bitmapOf(rapid.SliceOf(rapid.IntRange(0, BitmapSpan-1)).Draw(t, "offsets")...)
	fragment := rapid.Uint32Range(1, 1<<20).Draw(t, "fragment")

	data := Data{ends, seq, drawInline(t), flag, rapid.SliceOfN(rapid.Byte(), 4, 60).Draw(t, "payload")}
	size := uint32(len(data.Payload))
	last := &DataFrag{data, fragment, 1, 60, (fragment-1)*60 + size}
	data.Payload = data.Payload[:size&^3] // DATA has no length of its own, so padding would come back
	var group GroupProgress
	if current := drawSeqOrZero(t); current != 0 {
		group = GroupProgress{current, drawSeqOrZero(t), drawSeqOrZero(t), rapid.Make[GroupDigest]().Draw(t, "writers")}
	}
	return rapid.SampledFrom([]Submessage{
		&data, last, &Heartbeat{ends, seq, later - 1, count, flag, rapid.Bool().Draw(t, "liveliness"), group}, &HeartbeatFrag{ends, seq, fragment, count},
		&Gap{ends, seq, later, set}, &AckNack{ends, seq, set, count, flag}, &NackFrag{ends, seq, fragment, set, count},
		&Receipt{ends, count, fragment},
	}).Draw(t, "kind")
}

func drawInline(t *rapid.T) InlineQoS {
	q := InlineQoS{Status: Status(rapid.IntRange(0, 3).Draw(t, "status"))}
	if q.SendKey = rapid.Bool().Draw(t, "keyed"); q.SendKey {
		q.Key = rapid.Make[KeyHash]().Draw(t, "key")
	}
	if id := rapid.Byte().Draw(t, "trace"); id != 0 {
		q.Trace = event.Trace{TraceID: [16]byte{15: id}, SpanID: [8]byte{id}}
	}
	if rapid.Bool().Draw(t, "sequenced") {
		q.Order = Sequencing{drawSeqOrZero(t), drawSeqOrZero(t), drawSeqOrZero(t), GroupDigest{3: rapid.Byte().Draw(t, "writers")}}
	}
	return q
}

func drawSeqOrZero(t *rapid.T) rtps.SequenceNumber {
	return rtps.SequenceNumber(rapid.OneOf(rapid.Just[int64](0), rapid.Int64Range(1, int64(maxSeq)/2)).Draw(t, "seq"))
}

func TestTheEndOfASetTravelsAsAnUnknownNumber(t *testing.T) {
	for _, o := range orders {
		got := messageOf(o, &Data{Endpoints: ends, Seq: 3, Inline: InlineQoS{Order: Sequencing{Set: NoSet}}})
		want := vector(o, headerHex+"15 E02 #0024 #0000 #0010"+endsHex+seq3+"#0056 #0008 #ffffffff #00000000  #0001 #0000")
		if !bytes.Equal(got, want) {
			t.Errorf("order %d:\n got %x\nwant %x", o, got, want)
		}
	}
}

func TestFragmentOverheadIsTheWorstCase(t *testing.T) {
	inline := InlineQoS{SendKey: true, Status: Disposed, Trace: event.Trace{SpanID: [8]byte{1}}}
	b := AppendInfoTimestamp(AppendInfoDestination(AppendHeader(nil, Version25, prefix), BigEndian, prefix), BigEndian, 0)
	if b = (&DataFrag{Data: Data{Inline: inline}}).Append(b, BigEndian); len(b) != FragmentOverhead {
		t.Errorf("the overhead is %d bytes, not %d", len(b), FragmentOverhead)
	}
}

func TestABitmapIsASet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		offsets := rapid.SliceOf(rapid.IntRange(0, BitmapSpan-1)).Draw(t, "offsets")
		m := bitmapOf(offsets...)
		slices.Sort(offsets)
		if got := slices.Collect(m.All()); !slices.Equal(got, slices.Compact(offsets)) || m.Empty() != (len(got) == 0) {
			t.Fatalf("got %v, and Empty() = %t", got, m.Empty())
		}
	})
}

func TestCountsWrapRound(t *testing.T) {
	for earlier, later := range map[Count]Count{1: 2, -1: 0, math.MaxInt32: math.MinInt32} {
		if !later.After(earlier) || earlier.After(later) || later.After(later) {
			t.Errorf("%d does not follow %d", later, earlier)
		}
	}
}
