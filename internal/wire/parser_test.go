package wire

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/gyredds/gyre/rtps"
)

const (
	seq0, seq3   = " #00000000 #00000000 ", " #00000000 #00000003 "
	heartbeatHex = " 07 E00 #001c" + endsHex + seq3 + seq3 + "#00000007 "
	// These leave their length open, and so must come last.
	dataHex     = " #0000  #0000 #0010" + endsHex + seq3
	dataFragHex = " 16 E00 #0000  #0000 #001c" + endsHex + seq3
)

func TestTheReceiverKeepsItsState(t *testing.T) {
	type state struct {
		source, destination rtps.Prefix
		vendor              rtps.VendorID
		timestamp           Time
	}
	const stamp = "09 E00 #0008 #00000001 #00000002 "
	var p Parser // reused, so that state which outlives a message shows
	for _, c := range []struct {
		info string
		want state
	}{
		{stamp + "0e E00 #000c" + prefixHex, state{prefix, prefix, 0, 1<<32 | 2}},
		{stamp + "09 E02 #0000", state{prefix, rtps.Prefix{}, 0, NoTime}},
		{stamp + "0c E00 #0014 00000000 0201 0110 ff000000 00000000 00000000", state{rtps.Prefix{0xff}, rtps.Prefix{}, 0x0110, NoTime}},
		{stamp + "01 E00 #0000  7f E00 #0004 ffffffff  80 E00 #0004 ffffffff", state{prefix, rtps.Prefix{}, 0, 1<<32 | 2}},
		{"", state{prefix, rtps.Prefix{}, 0, NoTime}},
	} {
		for _, o := range orders {
			p.Reset(vector(o, headerHex+c.info+heartbeatHex))
			m := p.Next()
			if got := (state{p.Source, p.Destination, p.Vendor, p.Timestamp}); m == nil || got != c.want {
				t.Errorf("after %q: got %v in state %v (%v), want a heartbeat in state %v", c.info, m, got, p.Err(), c.want)
			}
		}
	}
}

func TestFormsThatOnlyPeersSend(t *testing.T) {
	data := func(inline InlineQoS) *Data { return &Data{ends, 3, inline, false, []byte("data")} }
	withInline := func(parameters string) string { return "15 E06" + dataHex + parameters + " #0001 #0000 64617461" }
	for name, c := range map[string]struct {
		fields string
		want   Submessage
	}{
		"an open length":               {"15 E04" + dataHex + "64617461", data(InlineQoS{})},
		"a longer fixed part":          {"15 E04 #001c #0000 #0014" + endsHex + seq3 + "ffffffff 64617461", data(InlineQoS{})},
		"unknown parameters":           {withInline("#0000 #0000  #0057 #0004 ffffffff  #c001 #0000"), data(InlineQoS{})},
		"one not to be ignored":        {withInline("#4001 #0000  #0057 #0000"), data(InlineQoS{Unusable: true})},
		"another use of 0x8f00":        {withInline("#8f00 #0004 ffffffff"), data(InlineQoS{})},
		"unknown status flags":         {withInline("#0071 #0004 ffffff05"), data(InlineQoS{Status: Disposed})},
		"a heartbeat from 0 to 0":      {"07 E00 #001c" + endsHex + seq0 + seq0 + "#00000001", &Heartbeat{Endpoints: ends, First: 1, Last: 0, Count: 1}},
		"a heartbeat with more":        {"07 E10 #0020" + endsHex + seq3 + seq3 + "#00000001 ffffffff", &Heartbeat{Endpoints: ends, First: 3, Last: 3, Count: 1}},
		"a group flag alone":           {"07 E08 #001c" + endsHex + seq3 + seq3 + "#00000001", &Heartbeat{Endpoints: ends, First: 3, Last: 3, Count: 1}},
		"a set that is unknown":        {withInline("#0056 #0008 #ffffffff #00000000"), data(InlineQoS{})},
		"a group number near overflow": {withInline("#0064 #0008 #7fffffff #ffffffff"), data(InlineQoS{})},
		"Fast DDS's first ACKNACK":     {"06 E00 #0018" + endsHex + seq0 + "#00000000 #00000001", &AckNack{Endpoints: ends, Count: 1}},
		"bits past a bitmap's end":     {"06 E00 #001c" + endsHex + seq3 + "#00000002 #7fffffff #00000001", &AckNack{ends, 3, bitmapOf(1), 1, false}},
		"another vendor's 0x8f":        {"0c E00 #0014 00000000 0201 0110" + prefixHex + "8f E00 #0004 ffffffff" + heartbeatHex, &Heartbeat{Endpoints: ends, First: 3, Last: 3, Count: 7}},
	} {
		for _, o := range orders {
			if got, p := parseAll(vector(o, headerHex+c.fields)); p.Err() != nil || !reflect.DeepEqual(got, []Submessage{c.want}) {
				t.Errorf("%s in order %d: got %+v, %v; want %+v", name, o, got, p.Err(), c.want)
			}
		}
	}
}

func TestForeignDatagrams(t *testing.T) {
	for _, fields := range []string{"", "52545053 0205 0000 01020304", "52545058 0205 0000" + prefixHex, "52545053 0300 0000" + prefixHex + heartbeatHex} {
		if got, p := parseAll(vector(BigEndian, fields)); len(got) > 0 || !errors.Is(p.Err(), errNotRTPS) {
			t.Errorf("%q: got %v, %v", fields, got, p.Err())
		}
	}
}

var malformedSubmessages = map[string]struct {
	fields string
	want   error
}{
	"half a subheader":              {"07 E00", errTruncated},
	"a length past the end":         {"7f E00 #0008 00000000", errTruncated},
	"a short INFO_TS":               {"09 E00 #0000" + heartbeatHex, errTruncated},
	"a short INFO_DST":              {"0e E00 #0004 00000000" + heartbeatHex, errTruncated},
	"a short INFO_SRC":              {"0c E00 #000c" + prefixHex + heartbeatHex, errTruncated},
	"HEARTBEAT from 0":              {"07 E00 #0000" + endsHex + seq0 + seq3 + "#00000001", errSequence},
	"HEARTBEAT backwards":           {"07 E00 #0000" + endsHex + seq3 + "#00000000 #00000001 #00000001", errSequence},
	"HEARTBEAT near overflow":       {"07 E00 #0000" + endsHex + seq3 + "#7fffffff #ffffffff #00000001", errSequence},
	"HEARTBEAT_FRAG of sample 0":    {"13 E00 #0000" + endsHex + seq0 + "#00000001 #00000001", errSequence},
	"HEARTBEAT_FRAG of fragment 0":  {"13 E00 #0000" + endsHex + seq3 + "#00000000 #00000001", errFragment},
	"GAP from 0":                    {"08 E00 #0000" + endsHex + seq0 + seq3 + "#00000000", errSequence},
	"GAP with base 0":               {"08 E00 #0000" + endsHex + seq3 + seq0 + "#00000000", errSequence},
	"GAP of 257 bits":               {"08 E00 #0000" + endsHex + seq3 + seq3 + "#00000101", errBitmap},
	"ACKNACK that asks for 0":       {"06 E00 #0000" + endsHex + seq0 + "#00000001 #80000000 #00000001", errSequence},
	"ACKNACK below 0":               {"06 E00 #0000" + endsHex + "#ffffffff #00000000 #00000000 #00000001", errSequence},
	"ACKNACK of 2^32-1 bits":        {"06 E00 #0000" + endsHex + seq3 + "#ffffffff #00000001", errBitmap},
	"NACK_FRAG of sample 0":         {"12 E00 #0000" + endsHex + seq0 + "#00000001 #00000000 #00000001", errSequence},
	"NACK_FRAG of fragment 0":       {"12 E00 #0000" + endsHex + seq3 + "#00000000 #00000000 #00000001", errFragment},
	"NACK_FRAG near overflow":       {"12 E00 #0000" + endsHex + seq3 + "#ffffffff #00000000 #00000001", errFragment},
	"DATA numbered 0":               {"15 E04 #0000 #0000 #0010" + endsHex + seq0, errSequence},
	"DATA that is also a key":       {"15 E0c" + dataHex, errDataAndKey},
	"inline QoS in the fixed part":  {"15 E04 #0000 #0000 #000c" + endsHex + seq3, errTruncated},
	"inline QoS past the end":       {"15 E04 #0000 #0000 #0014" + endsHex + seq3, errTruncated},
	"inline QoS without a sentinel": {"15 E02" + dataHex + "#0071 #0004 00000001", errNoSentinel},
	"a parameter past the end":      {"15 E02" + dataHex + "#0056 #0008 #0001 #0000", errTruncated},
	"a short key hash":              {"15 E02" + dataHex + "#0070 #0004 00000000 #0001 #0000", errTruncated},
	"a short status":                {"15 E02" + dataHex + "#0071 #0000 #0001 #0000", errTruncated},
	"a short coherent set":          {"15 E02" + dataHex + "#0056 #0004 #00000001 #0001 #0000", errTruncated},
	"a short group number":          {"15 E02" + dataHex + "#0064 #0000 #0001 #0000", errTruncated},
	"a short group digest":          {"15 E02" + dataHex + "#0065 #0000 #0001 #0000", errTruncated},
	"fragment 0":                    {dataFragHex + "#00000000 #0001 #0004 #00000008 64617461", errFragment},
	"no fragments":                  {dataFragHex + "#00000001 #0000 #0004 #00000008 64617461", errFragment},
	"fragments of no size":          {dataFragHex + "#00000001 #0001 #0000 #00000008 64617461", errFragment},
	"a fragment past the sample":    {dataFragHex + "#00000002 #0002 #0004 #00000008 64617461 64617461", errFragment},
	"a sample of 2 GiB":             {dataFragHex + "#00000001 #0001 #0004 #80000000 64617461", errFragment},
	"fewer fragments than claimed":  {dataFragHex + "#00000001 #0002 #0004 #00000008 64617461", errTruncated},
}

// What precedes a faulty submessage stands, and what follows does not (8.3.4.1).
func TestMalformedSubmessages(t *testing.T) {
	for name, c := range malformedSubmessages {
		for _, o := range orders {
			if got, p := parseAll(vector(o, headerHex+heartbeatHex+c.fields)); len(got) != 1 || !errors.Is(p.Err(), c.want) {
				t.Errorf("%s in order %d: got %d submessages and %v, want 1 and %v", name, o, len(got), p.Err(), c.want)
			}
		}
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for name, c := range submessageVectors {
		message, optional := vector(BigEndian, headerHex+c.fields), 0
		switch m := c.m.(type) {
		case *Data:
			optional = len(m.Payload)
		case *Heartbeat:
			if m.Group.Current != 0 {
				message = message[:len(message)-groupProgressSize] // without which it still counts
			}
		case *DataFrag:
			optional = padded(len(m.Payload)) - len(m.Payload)
		}
		// With its length left open, the cut reaches the submessage's own parser.
		clear(message[HeaderSize+2 : HeaderSize+4])
		for end := HeaderSize + 1; end < len(message)-optional; end++ {
			if got, p := parseAll(slices.Clip(message[:end])); len(got) > 0 || p.Err() == nil {
				t.Errorf("%s, cut to %d bytes, parses as %+v", name, end, got)
			}
		}
	}
}

func TestTheParserDoesNotAllocate(t *testing.T) {
	message := AppendInfoTimestamp(AppendInfoDestination(AppendHeader(nil, Version25, prefix), LittleEndian, prefix), LittleEndian, 1)
	for _, c := range submessageVectors {
		message = c.m.Append(message, LittleEndian)
	}
	p, parsed := new(Parser), 0
	allocations := testing.AllocsPerRun(100, func() {
		p.Reset(message)
		for parsed = 0; p.Next() != nil; {
			parsed++
		}
	})
	if allocations != 0 || parsed != len(submessageVectors) {
		t.Errorf("%v allocations for %d of %d submessages", allocations, parsed, len(submessageVectors))
	}
}

// Whatever parses can be sent on, and then parses to what is sent the same again.
func FuzzMessage(f *testing.F) {
	for _, o := range orders {
		for _, c := range submessageVectors {
			f.Add(vector(o, headerHex+c.fields))
		}
		for _, c := range malformedSubmessages {
			f.Add(vector(o, headerHex+c.fields))
		}
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		const largestDatagram = 65507
		all, _ := parseAll(slices.Clip(datagram[:min(len(datagram), largestDatagram)]))
		message := messageOf(LittleEndian, all...)
		if again, p := parseAll(message); p.Err() != nil || !slices.Equal(messageOf(LittleEndian, again...), message) {
			t.Errorf("%+v came back as %+v, %v", all, again, p.Err())
		}
	})
}
