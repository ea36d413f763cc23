package rules

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/transports"
)

func TestWrongParamsAreNamedWithTheirPosition(t *testing.T) {
	for _, c := range []struct{ param, source, want string }{
		{"Match", " ", "the expression is empty"},
		{"Match", "true &&\n  topic ==", "at 2:11 of the expression: Syntax error"},
		{"Match", "writer.lables.site == 'a'", "at 1:7 of the expression: undefined field 'lables'"},
		{"Match", "size > 1", "at 1:1 of the expression: undeclared reference to 'size'"},
		{"Match", "topic", "at 1:1 of the expression: got string, want bool"},
		{"Match", "topic.matches('(')", "at 1:15 of the expression: invalid matches argument"},
		{"Match", strings.Repeat("true || ", 3000) + "true", "exceeds limit"},
		{"Admit", "size > 1 ? true : 5", "at 1:19 of the expression: got int, want bool or duration"},
		{"Admit", "duration('soon')", "at 1:10 of the expression: invalid duration"},
		{"Qos", "is_writer ? {} : {'dept': 1}", `at 1:19 of the expression: "dept" is not one of [batched deadline depth`},
		{"Qos", "{'deadline': '1s'}", "at 1:2 of the expression: deadline: got string, want duration"},
		{"Qos", "{'depth': infinite}", "depth: got duration, want int"},
		{"Qos", "{'transport_priority': 256}", "transport_priority: 256 is outside the range 0 to 255"},
		{"Qos", "{'reliability': 'RELIABLE'}", `"RELIABLE" is not one of [best-effort reliable]`},
		{"Qos", "{1: 2}", "got map(int, int), want map(string, dyn)"},
		{"Labels", "{'a': 'b', 'n': 1}", "at 1:12 of the expression: n: got int, want string"},
		{"Labels", "site=lab,arm", `"arm" is not name=value`},
		{"Labels", "a=1,a=2", `"a" is given twice`},
		{"Labels", "=1", "a label has no name"},
		{"Labels", "a=" + strings.Repeat("x", policy.MaxLabelBytes), "the limit is 4096"},
		{"PayloadBytes", "8", "no effect unless Admit uses payload"},
	} {
		_, err := Policy{}.Open(t.Context(), policy.Settings{Params: params{c.param: c.source}})
		if wrong, ok := errors.AsType[*transports.ParamError](err); !ok || wrong.Name != c.param {
			t.Errorf("%.40s: the error %v is not about %s", c.source, err, c.param)
		}
		requireError(t, err, c.want)
	}
	_, err := Policy{}.Open(t.Context(), policy.Settings{})
	requireError(t, err, "required unless")
	_, err = Policy{}.Open(t.Context(), policy.Settings{Params: params{"Admit": "payload == b''", "PayloadBytes": "65537"}})
	requireError(t, err, `Param PayloadBytes: "65537" is not a number from 4 to 65536`)
}

func TestContract(t *testing.T) {
	plugintest.Policy(func() policy.Policy { return Policy{} }, plugintest.Options{
		Params: params{
			"Labels": "site=lab", "Qos": "{'lifespan': duration('1s')}",
			"Match": "writer.labels.site == reader.labels.site", "Admit": "payload.uint8At(0) == 0 ? duration('1ms') : size < 100",
		},
		WrongParams: params{"Labels": "lab", "Qos": "1", "Match": "(", "Admit": "topic", "PayloadBytes": "all"},
	}).Test(t)
}

func TestOnlyTheNeededHooksAreDeclared(t *testing.T) {
	for want, p := range map[string]params{
		"true false false 0":   {"Labels": "a=b"},
		"true true false 0":    {"Qos": "{}", "Match": "true"},
		"false false true 0":   {"Admit": "topic != 'payload'"},
		"false false true 256": {"Admit": "size > 1 ? payload.uint8At(0) == 1 : true"},
		"false false true 8":   {"Admit": "payload == b''", "PayloadBytes": "8"},
	} {
		f := open(t, p)
		if got := fmt.Sprint(f.Resolve != nil, f.Match != nil, f.Admit != nil, f.PayloadBytes); got != want {
			t.Errorf("%v: got %s, want %s", p, got, want)
		}
	}
}

func TestAFailingMatchRefusesAndWarnsOnce(t *testing.T) {
	for source, cause := range map[string]string{
		"writer.labels.site == reader.labels.site":                                         "no such key: site (for a label that may be missing, write labels.get(",
		"writer.labels.site.split('').all(a, writer.labels.site.split('').all(b, a == b))": "operation cancelled: actual cost limit",
		"dyn(1)": "got int, want bool",
	} {
		f := open(t, params{"Match": source})
		for range 3 {
			refusal := f.refusal(labelled(params{"site": strings.Repeat("\n", 4000)}), labelled(nil))
			if !strings.Contains(refusal, "because it failed: "+cause) || strings.Contains(refusal, "\n") || len(refusal) > 1000 {
				t.Errorf("got %q", refusal)
			}
		}
		if log := f.log.String(); strings.Count(log, "level=WARN") != 1 {
			t.Errorf("want one warning, got %q", log)
		}
	}
}

func TestVerdicts(t *testing.T) {
	sample := policy.Sample{Size: 9, Instance: [16]byte{0xab, 15: 1}, Timestamp: time.Unix(1000, 0), Payload: []byte{0, 1, 0, 0, 9, 0, 0, 0, 'x'}}
	hundred := "[" + strings.Repeat("1,", 99) + "1]"
	for source, want := range map[string]struct {
		policy.Verdict
		warning string
	}{
		"topic == 't' && type_name == 'Reading' && size == 9":  {},
		"instance == 'ab000000000000000000000000000001'":       {},
		"timestamp == timestamp(1000) && age > duration('1h')": {},
		"duration('-1s')":          {},
		"infinite":                 {Verdict: policy.Verdict{Delay: policy.MaxDelay}},
		"size > 9.5":               {Verdict: dropped},
		"dyn('yes')":               {dropped, "got string, want bool or duration"},
		"1 / (size - 9) == 0":      {dropped, "division by zero"},
		"payload.uint8At(5) == 0":  {dropped, "uint8At(5) is outside the 9 bytes"},
		"payload.uint8At(-1) == 0": {dropped, "is outside"},
		"payload.int64At(9223372036854775807) == 0":                             {dropped, "is outside"},
		"payload.stringAt(0) == ''":                                             {dropped, "a string of 9 bytes ends after"},
		fmt.Sprintf("%s.all(a, %[1]s.all(b, %[1]s.all(c, c < size)))", hundred): {dropped, "cost limit"},
	} {
		f := open(t, params{"Admit": source})
		got, log := f.verdict(sample), f.log.String()
		if got != want.Verdict || !strings.Contains(log, want.warning) || want.warning == "" && log != "" {
			t.Errorf("%.60s: got %+v and the log %q, want %+v", source, got, log, want)
		}
	}
}

var dropped = policy.Verdict{Drop: true}

func TestFieldsAreReadInThePayloadsByteOrder(t *testing.T) {
	f := open(t, params{"Admit": `
		payload.int8At(0) == -2 && payload.uint8At(0) == 254 && payload.int16At(2) == -3 && payload.uint16At(2) == 65533 &&
		payload.int32At(4) == -4 && payload.uint32At(4) == 4294967292 && payload.int64At(8) == -5 && payload.uint64At(8) == 18446744073709551611u &&
		payload.float64At(16) == 1.5 && payload.float32At(24) == 2.5 && payload.stringAt(28) == 'ok'`})
	for encapsulation, order := range map[byte]binary.ByteOrder{0: binary.BigEndian, 1: binary.LittleEndian, 6: binary.BigEndian, 7: binary.LittleEndian} {
		payload := []byte{0, encapsulation, 0, 0}
		for _, field := range []any{[]int8{-2, 0}, int16(-3), int32(-4), int64(-5), 1.5, float32(2.5), uint32(3), []byte("ok\x00")} {
			var err error
			if payload, err = binary.Append(payload, order, field); err != nil {
				t.Fatal(err)
			}
		}
		if f.verdict(policy.Sample{Payload: payload}).Drop {
			t.Errorf("encapsulation %d is misread: %s", encapsulation, &f.log)
		}
	}
}

func TestAdmitStopsWhenNobodyWaits(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := open(t, params{"Admit": "true"}).Admit(ctx, policy.Writer{}, make([]policy.Sample, 1), make([]policy.Verdict, 1))
	requireError(t, err, "canceled")
}

func BenchmarkAdmit(b *testing.B) {
	f := open(b, params{"Admit": "size < 2000 && age < duration('1h')"})
	samples := slices.Repeat([]policy.Sample{{Size: 1024, Timestamp: time.Now()}}, policy.MaxBatch)
	verdicts := make([]policy.Verdict, len(samples))
	for b.Loop() {
		if err := f.Admit(b.Context(), policy.Writer{}, samples, verdicts); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(samples)), "ns/sample")
}
