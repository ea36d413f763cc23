package protocol

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// varyEach changes one value within v at a time, and calls visit after each.
func varyEach(t *testing.T, path string, v reflect.Value, visit func(path string)) {
	defer v.SetZero()
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			varyEach(t, path+"."+v.Type().Field(i).Name, v.Field(i), visit)
		}
		return
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		varyEach(t, path, v.Elem(), visit)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		varyEach(t, path, v.Index(0), visit)
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString("\xff")
	case reflect.Uint8:
		v.SetUint(2)
	case reflect.Int, reflect.Int16, reflect.Int32, reflect.Int64:
		v.SetInt(12345)
	default:
		t.Fatalf("%s is a %s, which this test has yet to learn", path, v.Kind())
	}
	visit(path)
}

func TestEveryFieldOfTheQoSCrosses(t *testing.T) {
	var set qos.Set
	varyEach(t, "Set", reflect.ValueOf(&set).Elem(), func(path string) {
		var message pluginv1.Qos
		encoded, err := proto.Marshal(encodeQoS(&set))
		if err != nil || proto.Unmarshal(encoded, &message) != nil || !reflect.DeepEqual(decodeQoS(&message), set) {
			t.Errorf("%s does not cross (%v): add it to policy.proto", path, err)
		}
	})
}

func TestAResolutionIsChecked(t *testing.T) {
	type answer = pluginv1.ResolveResponse
	for fault, spoil := range map[string]func(*answer){
		"reliability is unspecified": func(m *answer) { m.Qos.Reliability = 0 },
		"access_scope is":            func(m *answer) { m.Qos.AccessScope = 257 },
		"nanoseconds is negative":    func(m *answer) { m.Qos.LatencyBudgetNanoseconds = -1 },
		"must be above 0":            func(m *answer) { m.Qos.LifespanNanoseconds = 0 },
		"the depth 0":                func(m *answer) { m.Qos.History = nil },
		"the depth -1":               func(m *answer) { m.Qos.DurableHistory = &pluginv1.History{Depth: -1} },
		"limit is negative":          func(m *answer) { m.Qos.DurableLimits.MaxInstances = -1 },
		"priority is 256":            func(m *answer) { m.Qos.TransportPriority = 256 },
		"holds a NUL":                func(m *answer) { m.Qos.Partitions = [][]byte{{0}} },
		"neither XCDR1":              func(m *answer) { m.Qos.Representations = []int32{1 << 16} },
		"2 have only 1 names":        func(m *answer) { m.Labels.Labels = []*pluginv1.Label{{}, {}} },
	} {
		endpoint := policy.Endpoint{QoS: qos.Default(qos.ReaderEntity)}
		m := EncodeResolution(&endpoint)
		spoil(m)
		if err := ApplyResolution(m, &endpoint); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("got %v, want %q", err, fault)
		}
	}
	endpoint := policy.Endpoint{QoS: qos.Set{Batched: true}, Labels: map[string]string{"a": "b"}}
	if err := ApplyResolution(&answer{}, &endpoint); err != nil || !endpoint.QoS.Batched || len(endpoint.Labels) != 1 {
		t.Errorf("an empty answer gave %+v, %v", endpoint, err)
	}
}

func TestSamplesCross(t *testing.T) {
	writer := policy.Writer{GUID: rtps.GUID{Prefix: rtps.Prefix{1}, Entity: 2}, Topic: "t", Type: "T"}
	samples := []policy.Sample{{Size: 9, Instance: [16]byte{15: 1}, Timestamp: time.Unix(1<<33, 5), Payload: []byte("abcd")}, {Payload: []byte("e")}}
	var m pluginv1.AdmitRequest
	if err := EncodeSamples(&m, writer, samples, 3); err != nil {
		t.Fatal(err)
	}
	samples[0].Payload = []byte("abc")
	from, got, err := DecodeSamples(&m, nil)
	if err != nil || from != writer || !reflect.DeepEqual(got[0], samples[0]) || !got[1].Timestamp.IsZero() || string(got[1].Payload) != "e" {
		t.Errorf("got %+v, %+v, %v", from, got, err)
	}
	m.Payloads = m.Payloads[:3]
	if _, _, err := DecodeSamples(&m, nil); err == nil {
		t.Error("a short batch is accepted")
	}
	for _, batch := range [][]policy.Sample{make([]policy.Sample, policy.MaxBatch+1), slices.Repeat([]policy.Sample{{Payload: make([]byte, 64<<10)}}, 9)} {
		if EncodeSamples(&m, writer, batch, policy.MaxPayloadBytes) == nil {
			t.Errorf("a batch of %d is accepted", len(batch))
		}
	}
}

func TestVerdictsAreChecked(t *testing.T) {
	for _, m := range []*pluginv1.AdmitResponse{
		{}, {Drops: make([]bool, 2)},
		{Drops: []bool{true}, DelaysNanoseconds: []int64{0, 0}},
		{Drops: []bool{true}, DelaysNanoseconds: []int64{-1}},
		{Drops: []bool{true}, DelaysNanoseconds: []int64{int64(policy.MaxDelay) + 1}},
	} {
		if verdicts := make([]policy.Verdict, 1); DecodeVerdicts(m, verdicts) == nil || verdicts[0].Drop {
			t.Errorf("%v is accepted", m)
		}
	}
}

func TestUndecidedSamplesCross(t *testing.T) {
	want := [3]policy.Verdict{{Drop: true}, {Again: true, Delay: 5}}
	var got [3]policy.Verdict
	if err := DecodeVerdicts(EncodeVerdicts(want[:]), got[:]); err != nil || got != want {
		t.Errorf("got %v and %v", got, err)
	}
	if DecodeVerdicts(&pluginv1.AdmitResponse{Drops: []bool{false}, Undecided: 2}, got[:1]) == nil {
		t.Error("more samples are undecided than there are")
	}
}
