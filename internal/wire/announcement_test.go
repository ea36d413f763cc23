package wire

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// The vectors are worked out from the parameter tables of 9.6.3.
const (
	participantGUIDHex = " #0050 #0010" + prefixHex + "000001c1 "
	endpointGUIDHex    = " #005a #0010" + prefixHex + "00000202 "
	namesHex           = " #0005 #0008 #00000002 74000000  #0007 #000c #00000005 54797065 00000000 "
	locatorHex         = " #0018 #00000001 #00001cf2 00000000 00000000 00000000 c0000201 "

	participantHex = "#0015 #0004 02050000  #0016 #0004 00000000" + participantGUIDHex + `
		#0058 #0004 #0000003f
		#0002 #0008 #0000000a #80000000
		#000f #0004 #00000007
		#4014 #0008 #00000004 74616700
		#002c #0008 #00000001 aa000000
		#0032` + locatorHex + "#0033" + locatorHex + "#0031" + locatorHex + "#0048" + locatorHex + `
		#8f01 #0008 47797265 #00100000`

	endpointHex = endpointGUIDHex + participantGUIDHex + namesHex + "#002f" + locatorHex + "#0030" + locatorHex + "#0052 #0010" + prefixHex + `00000308
		#0035 #003c #0000000b 745f6669 6c746572 65640000  #00000002 74000000  #00000007 44445353 514c0000
		            #00000005 783e2530 00000000  #00000001 #00000002 37000000
		#001a #000c #00000002 #00000000 #40000000
		#001d #0004 #00000001
		#0040 #0008 #00000001 #00000001
		#001e #001c #00000000 #00000000  #00000000 #00000005  #ffffffff #ffffffff #ffffffff
		#0041 #000c #00000009 #ffffffff #00000009
		#0023 #0008 #00000001 #00000000
		#0027 #0008 #00000002 #00000000
		#002b #0008 #00000003 #00000000
		#0004 #0008 #00000000 #80000000
		#001b #000c #00000002 #7fffffff #ffffffff
		#0049 #0004 #000000b8
		#001f #0004 #00000001
		#0006 #0004 #fffffffe
		#0025 #0004 #00000001
		#0021 #0008 #00000001 00 01 0000
		#002c #0008 #00000001 aa000000
		#002e #0008 #00000001 bb000000
		#002d #0008 #00000001 cc000000
		#0029 #0014 #00000002  #00000002 61000000  #00000003 622a0000
		#0073 #0008 #00000002 #0002 #0000`
)

var (
	writerGUID = rtps.GUID{Prefix: prefix, Entity: ends.Writer}
	locators   = []rtps.Locator{{Kind: rtps.LocatorUDPv4, Port: 7410, Address: [16]byte{12: 192, 0, 2, 1}}}
)

// list wraps parameters in the encapsulation PL_CDR_BE or PL_CDR_LE, and a sentinel.
func list(o Order, parameters string) []byte {
	return vector(o, "00 E02 0000 "+parameters+" #0001 #0000")
}

func TestParticipantVector(t *testing.T) {
	want := Participant{
		Prefix: prefix, IsGyre: true, Domain: 7, HasDomain: true, Tag: "tag", Builtins: 0x3f,
		Lease: 10500 * time.Millisecond, UserData: []byte{0xaa}, ReceiveBuffer: 1 << 20,
		MetaUnicast: locators, MetaMulticast: locators, DataUnicast: locators, DataMulticast: locators,
	}
	for _, o := range orders {
		payload := list(o, participantHex)
		if got, err := want.Marshal(o); err != nil || !bytes.Equal(got, payload) {
			t.Errorf("order %d: %v\n got %x\nwant %x", o, err, got, payload)
		}
		got, err := ParseParticipant(payload, rtps.VendorUnknown)
		clear(payload) // as the reuse of a receive buffer would
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("order %d: %v\n got %+v\nwant %+v", o, err, got, want)
		}
	}
}

func TestEndpointVector(t *testing.T) {
	want := Endpoint{GUID: writerGUID, Topic: "t", Type: "Type", Unicast: locators, Multicast: locators, QoS: qos.Set{
		Reliability: qos.ReliabilityReliable, MaxBlockingTime: 250 * time.Millisecond, Durability: qos.DurabilityTransientLocal,
		History: qos.History{KeepAll: true}, DurableHistory: &qos.History{Depth: 5}, Limits: qos.Limits{MaxSamples: 9},
		Deadline: time.Second, LatencyBudget: 2 * time.Second, Liveliness: qos.LivelinessManualByTopic, LivelinessLease: qos.Infinite,
		Ownership: qos.OwnershipExclusive, DestinationOrder: qos.OrderBySource, AccessScope: qos.ScopeTopic, OrderedAccess: true,
		UserData: []byte{0xaa}, Partitions: []string{"a", "b*"}, Representations: []qos.Representation{qos.XCDR2, qos.XCDR1},
		Lifespan: 3 * time.Second, TimeBasedFilter: time.Second / 2, TransportPriority: 184, OwnershipStrength: -2,
		TopicData: []byte{0xbb}, GroupData: []byte{0xcc},
		AutoDispose: qos.DisposeOnUnregister, AutoPurgeNoWriters: qos.Infinite, AutoPurgeDisposed: qos.Infinite, AutoEnable: true,
	}}
	want.Group, want.Filter = PublisherID(3), ContentFilter{"x>%0", []string{"7"}}
	for _, o := range orders {
		payload := list(o, endpointHex)
		if got, err := want.Marshal(o); err != nil || !bytes.Equal(got, payload) {
			t.Errorf("order %d: %v\n got %x\nwant %x", o, err, got, payload)
		}
		if got, err := ParseEndpoint(payload, qos.ReaderEntity); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("order %d: %v\n got %+v\nwant %+v", o, err, got, want)
		}
	}
}

func TestAbsentPoliciesHaveTheDefaultsOfTheirEntity(t *testing.T) {
	const unknown = "#0000 #0000  #0075 #0004 ffffffff  #c001 #0000"
	for _, entity := range []qos.Entity{qos.WriterEntity, qos.ReaderEntity} {
		got, err := ParseEndpoint(list(BigEndian, endpointGUIDHex+namesHex+unknown), entity)
		if err != nil || !reflect.DeepEqual(got.QoS, qos.Default(entity)) {
			t.Errorf("a %v has %+v, %v", entity, got.QoS, err)
		}
	}
}

func TestEndpointsAsOnlyPeersAnnounceThem(t *testing.T) {
	const otherClass = "#0035 #001c #00000000 #00000000 #00000002 58000000 #00000002 78000000 #00000000"
	for _, o := range orders {
		got, err := ParseEndpoint(list(o, endpointGUIDHex+namesHex+"#0053 #0004 00000308 "+otherClass), qos.ReaderEntity)
		if err != nil || got.Group != PublisherID(3) || !got.Filter.Equal(ContentFilter{}) {
			t.Errorf("order %d: got group %v and filter %+v, %v", o, got.Group, got.Filter, err)
		}

		topic := list(o, "#801b #0010"+prefixHex+"00000202"+namesHex)
		if got, err := ParseEndpoint(topic, qos.TopicEntity); err != nil || got.GUID != writerGUID {
			t.Errorf("order %d: Cyclone's topic is %v, %v", o, got.GUID, err)
		}
		if _, err := ParseEndpoint(topic, qos.WriterEntity); !errors.Is(err, errIncompleteEndpoint) {
			t.Errorf("order %d: a writer with only a topic's GUID gives %v", o, err)
		}
	}
}

func TestADamagedEndpointIsRefusedOrCanBeAnnounced(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		payload := list(rapid.SampledFrom(orders).Draw(t, "order"), endpointHex)
		for _, at := range rapid.SliceOfN(rapid.IntRange(0, len(payload)-1), 1, 4).Draw(t, "places") {
			payload[at] = rapid.Byte().Draw(t, "byte")
		}
		if e, err := ParseEndpoint(payload, qos.ReaderEntity); err == nil {
			announced, _ := e.Marshal(BigEndian)
			if again, err := ParseEndpoint(announced, qos.ReaderEntity); err != nil || again.GUID != e.GUID || again.Group != e.Group {
				t.Fatalf("%+v came back as %+v, %v", e, again, err)
			}
		}
	})
}

func TestAssertionVector(t *testing.T) {
	want := Assertion{prefix, AssertsManual}
	if got := want.Marshal(); !bytes.Equal(got, vector(LittleEndian, "00010000"+prefixHex+"00000002 #00000000")) {
		t.Errorf("got %x", got)
	}
	for _, o := range orders {
		payload := vector(o, "00 E00 0000"+prefixHex+"00000002 #00000001 aa000000")
		if got, err := ParseAssertion(payload); err != nil || got != want {
			t.Errorf("order %d: got %+v, %v", o, got, err)
		}
		for end := range 4 + len(KeyHash{}) {
			if _, err := ParseAssertion(slices.Clip(payload[:end])); !errors.Is(err, errTruncated) {
				t.Errorf("cut to %d bytes: got %v", end, err)
			}
		}
	}
}

func TestVendorParametersCountOnlyFromTheirVendor(t *testing.T) {
	const cyclones, gyres = "#8019 #0004 #00001000", "#8f01 #0008 47797265 #ffffffff"
	for _, c := range []struct {
		parameters string
		header     rtps.VendorID
		want       Participant
	}{
		{cyclones, rtps.VendorCyclone, Participant{Vendor: rtps.VendorCyclone, ReceiveBuffer: 4096}},
		{cyclones, rtps.VendorFastDDS, Participant{Vendor: rtps.VendorFastDDS}},
		{gyres, rtps.VendorUnknown, Participant{IsGyre: true, ReceiveBuffer: math.MaxInt32}},
		{"#0016 #0004 010f0000 " + gyres, rtps.VendorUnknown, Participant{Vendor: rtps.VendorFastDDS}},
		{"#8f01 #0008 00000000 #00001000  #8f01 #0000", rtps.VendorUnknown, Participant{}},
	} {
		c.want.Prefix, c.want.Lease = prefix, 100*time.Second
		if got, err := ParseParticipant(list(LittleEndian, participantGUIDHex+c.parameters), c.header); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%q from %v: got %+v, %v", c.parameters, c.header, got, err)
		}
	}
}

func TestAnnouncementsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o, name := rapid.SampledFrom(orders).Draw(t, "order"), rapid.StringMatching(`[^\x00]{1,9}`)
		someLocators := func() []rtps.Locator { return drawList(t, rapid.Make[rtps.Locator]()) }
		p := Participant{
			Prefix: prefix, Vendor: rapid.Make[rtps.VendorID]().Draw(t, "vendor"), Tag: name.Draw(t, "tag"),
			Builtins: rapid.Make[Builtins]().Draw(t, "builtins"), Lease: drawDuration(t), UserData: drawList(t, rapid.Byte()),
			MetaUnicast: someLocators(), MetaMulticast: someLocators(), DataUnicast: someLocators(), DataMulticast: someLocators(),
		}
		payload, err := p.Marshal(o)
		if got, parseErr := ParseParticipant(payload, 0); err != nil || parseErr != nil || !reflect.DeepEqual(got, p) {
			t.Fatalf("%v, %v\n got %+v\nwant %+v", err, parseErr, got, p)
		}

		e := Endpoint{
			GUID: writerGUID, Topic: name.Draw(t, "topic"), Type: name.Draw(t, "type"), QoS: drawQoS(t),
			Unicast: someLocators(), Multicast: someLocators(), Group: rapid.Make[rtps.EntityID]().Draw(t, "group"),
		}
		if rapid.Bool().Draw(t, "filtered") {
			e.Filter = ContentFilter{name.Draw(t, "expression"), drawList(t, rapid.StringMatching(`[a-z']{0,5}`))}
		}
		payload, err = e.Marshal(o)
		if got, parseErr := ParseEndpoint(payload, qos.WriterEntity); err != nil || parseErr != nil || !reflect.DeepEqual(got, e) {
			t.Fatalf("%v, %v\n got %+v\nwant %+v", err, parseErr, got, e)
		}
	})
}

func drawQoS(t *rapid.T) qos.Set {
	upTo := func(last int) int { return rapid.IntRange(0, last).Draw(t, "number") }
	history := rapid.Map(rapid.IntRange(0, math.MaxInt32), func(n int) qos.History { return qos.History{KeepAll: n == 0, Depth: n} })
	limits := func() qos.Limits {
		l := qos.Limits{MaxSamples: upTo(math.MaxInt32), MaxInstances: upTo(math.MaxInt32)}
		l.MaxSamplesPerInstance = upTo(cmp.Or(l.MaxSamples, math.MaxInt32) - 1)
		return l
	}
	s := qos.Set{
		Reliability: qos.ReliabilityKind(upTo(1)), MaxBlockingTime: drawDuration(t), Durability: qos.DurabilityKind(upTo(3)),
		History: history.Draw(t, "history"), DurableHistory: rapid.Ptr(history, true).Draw(t, "durable"), Limits: limits(),
		Deadline: drawDuration(t), LatencyBudget: drawDuration(t), Liveliness: qos.LivelinessKind(upTo(2)), LivelinessLease: drawDuration(t),
		Ownership: qos.OwnershipKind(upTo(1)), DestinationOrder: qos.DestinationOrderKind(upTo(1)),
		AccessScope: qos.AccessScope(upTo(2)), CoherentAccess: upTo(1) == 1, OrderedAccess: upTo(1) == 1,
		Partitions: drawList(t, rapid.StringMatching(`[a-z*]{0,5}`)), UserData: drawList(t, rapid.Byte()),
		Representations: drawList(t, rapid.Make[qos.Representation]()),
		Lifespan:        drawDuration(t), TimeBasedFilter: drawDuration(t), TopicData: drawList(t, rapid.Byte()), GroupData: drawList(t, rapid.Byte()),
		OwnershipStrength: rapid.Int32().Draw(t, "strength"), TransportPriority: rapid.Int32().Draw(t, "priority"),
		AutoDispose: qos.DisposeOnUnregister, AutoPurgeNoWriters: qos.Infinite, AutoPurgeDisposed: qos.Infinite, AutoEnable: true,
	}
	if s.DurableHistory != nil {
		s.DurableLimits, s.DurableCleanupDelay = limits(), drawDuration(t)
	}
	return s
}

func drawDuration(t *rapid.T) time.Duration {
	return time.Duration(rapid.OneOf(rapid.Int64Range(0, math.MaxInt32*1e9-1), rapid.Just(int64(qos.Infinite))).Draw(t, "duration"))
}

// drawList returns nil for an empty list, as the parser does.
func drawList[E any](t *rapid.T, element *rapid.Generator[E]) []E {
	return append([]E(nil), rapid.SliceOfN(element, 0, 5).Draw(t, "list")...)
}

func TestMalformedEndpoints(t *testing.T) {
	const valid = endpointGUIDHex + namesHex
	for name, c := range map[string]struct {
		parameters string
		want       error
	}{
		"no GUID":                  {namesHex, errIncompleteEndpoint},
		"no topic":                 {valid + "#0005 #0004 #00000000", errIncompleteEndpoint},
		"no type":                  {valid + "#0007 #0004 #00000000", errIncompleteEndpoint},
		"not to be ignored":        {valid + "#4001 #0000", errNotUnderstood},
		"a short GUID":             {valid + "#005a #000c" + prefixHex, errTruncated},
		"a short locator":          {valid + "#002f #0008 #00000001 #00001cf2", errTruncated},
		"a string past its end":    {valid + "#0005 #0008 #00000005 74000000", errTruncated},
		"4 GiB of user data":       {valid + "#002c #0004 #ffffffff", errTruncated},
		"2^32-1 partitions":        {valid + "#0029 #000c #ffffffff #00000002 61000000", errTruncated},
		"2^32-1 representations":   {valid + "#0073 #0004 #ffffffff", errTruncated},
		"padding past the end":     {valid + "#0029 #000a #00000002 #00000002 6100", errTruncated},
		"an unknown durability":    {valid + "#001d #0004 #00000004", errValue},
		"a kind that is 1 mod 256": {valid + "#001f #0004 #00000101", errValue},
		"a filter without its end": {valid + "#0035 #0008 #00000002 61000000", errTruncated},
		"2^32-1 filter parameters": {valid + "#0035 #0014 #00000000 #00000000 #00000000 #00000000 #ffffffff", errTruncated},
		"a short group id":         {valid + "#0053 #0000", errTruncated},
		"short resource limits":    {valid + "#0041 #0008 #00000001 #00000001", errTruncated},
		"a negative lifespan":      {valid + "#002b #0008 #ffffffff #00000000", errValue},
		"a negative deadline":      {valid + "#0023 #0008 #ffffffff #00000000", errValue},
	} {
		for _, o := range orders {
			if _, err := ParseEndpoint(list(o, c.parameters), qos.WriterEntity); !errors.Is(err, c.want) {
				t.Errorf("%s in order %d: got %v, want %v", name, o, err, c.want)
			}
		}
	}
}

func TestMalformedParticipants(t *testing.T) {
	if _, err := ParseParticipant(list(BigEndian, ""), 0); !errors.Is(err, errNoParticipant) {
		t.Errorf("without a GUID: got %v", err)
	}
	if _, err := ParseParticipant(vector(BigEndian, "0000 0000"+participantGUIDHex+"#0001 #0000"), 0); !errors.Is(err, errNotParameterList) {
		t.Errorf("as plain CDR: got %v", err)
	}
	payload := list(LittleEndian, participantHex)
	for end := range payload {
		if _, err := ParseParticipant(slices.Clip(payload[:end]), 0); err == nil {
			t.Errorf("cut to %d bytes: no error", end)
		}
	}
}

func TestLocatorListsAreBounded(t *testing.T) {
	p, err := ParseParticipant(list(BigEndian, participantGUIDHex+strings.Repeat("#0032"+locatorHex, 100)), 0)
	if err != nil || len(p.MetaUnicast) != maxLocators {
		t.Errorf("got %d locators, %v", len(p.MetaUnicast), err)
	}
}

func TestAParameterMustFitItsLength(t *testing.T) {
	for size, fits := range map[int]bool{65528: true, 65529: false} {
		if _, err := (&Participant{UserData: make([]byte, size)}).Marshal(BigEndian); (err == nil) != fits {
			t.Errorf("%d bytes of user data: got %v", size, err)
		}
	}
}

func TestWithdrawals(t *testing.T) {
	participant := rtps.GUID{Prefix: prefix, Entity: ParticipantEntity}
	for guid, parameter := range map[rtps.GUID]string{participant: participantGUIDHex, writerGUID: endpointGUIDHex} {
		if got, want := DiscoveryKey(guid), list(LittleEndian, parameter); !bytes.Equal(got, want) {
			t.Errorf("the key of %v is %x, want %x", guid, got, want)
		}
	}
	for name, c := range map[string]struct {
		inline  InlineQoS
		payload []byte
		want    rtps.GUID
		err     error
	}{
		"a key hash":              {InlineQoS{SendKey: true, Key: writerGUID.Bytes()}, nil, writerGUID, nil},
		"a participant's key":     {InlineQoS{}, list(BigEndian, participantGUIDHex), participant, nil},
		"a whole announcement":    {InlineQoS{}, list(BigEndian, endpointHex), writerGUID, nil},
		"the participant's first": {InlineQoS{}, list(BigEndian, participantGUIDHex+endpointGUIDHex), writerGUID, nil},
		"no GUID":                 {InlineQoS{}, list(BigEndian, namesHex), rtps.GUID{}, errNoKey},
		"nothing":                 {InlineQoS{}, nil, rtps.GUID{}, errNotParameterList},
	} {
		if got, err := ParseDiscoveryKey(&c.inline, c.payload); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %v, %v; want %v, %v", name, got, err, c.want, c.err)
		}
	}
}

// Whatever parses can be announced in turn, and parses again.
func FuzzParameterList(f *testing.F) {
	for _, o := range orders {
		f.Add(list(o, participantHex))
		f.Add(list(o, endpointHex))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		payload = slices.Clip(payload[:min(len(payload), 16<<10)]) // so that terminating its strings overfills no parameter
		if guid, err := ParseDiscoveryKey(&InlineQoS{}, payload); err == nil && guid == (rtps.GUID{}) {
			t.Error("a withdrawal of nothing parses")
		}
		if p, err := ParseParticipant(payload, rtps.VendorUnknown); err == nil {
			announced, _ := p.Marshal(BigEndian)
			if again, err := ParseParticipant(announced, rtps.VendorUnknown); err != nil || again.Prefix != p.Prefix || again.Tag != p.Tag {
				t.Errorf("%+v came back as %+v, %v", p, again, err)
			}
		}
		if e, err := ParseEndpoint(payload, qos.ReaderEntity); err == nil {
			announced, _ := e.Marshal(BigEndian)
			if again, err := ParseEndpoint(announced, qos.WriterEntity); err != nil || again.GUID != e.GUID || again.Topic != e.Topic {
				t.Errorf("%+v came back as %+v, %v", e, again, err)
			}
		}
	})
}
