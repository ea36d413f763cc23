package rules

import (
	"maps"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/beevik/etree"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps/qos"
)

func manual(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../../../docs/plugins/rules.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// Each check returns whether the example does what the page says.
func TestTheManualsExamples(t *testing.T) {
	const writer, reader = qos.WriterEntity, qos.ReaderEntity
	sized := func(size int, age time.Duration) policy.Sample {
		return policy.Sample{Size: size, Timestamp: time.Now().Add(-age)}
	}
	smallAndFresh := func(f *fixture) bool {
		return !f.verdict(sized(999, 0)).Drop && f.verdict(sized(1000, 0)).Drop && f.verdict(sized(1, time.Second)).Drop
	}
	checks := []func(f *fixture) bool{
		func(f *fixture) bool {
			w, r := f.resolved(writer, "rt/scan"), f.resolved(reader, "rt/odom")
			return w.QoS.History.Depth == 5 && r.QoS.History.Depth == 1 && f.refusal(w, r) == "" &&
				strings.Contains(manual(t), "```\n"+f.refusal(w, labelled(nil))+"\n```")
		},
		smallAndFresh,
		smallAndFresh,
		func(f *fixture) bool {
			camera := f.resolved(writer, "rt/camera/left").QoS
			return camera.Reliability == qos.ReliabilityBestEffort && camera.Lifespan == 200*time.Millisecond &&
				f.resolved(reader, "rt/map").QoS.Durability == qos.DurabilityTransientLocal &&
				f.resolved(reader, "t", qos.KeepLast(500)).QoS.History.Depth == 100
		},
		func(f *fixture) bool {
			return maps.Equal(f.resolved(reader, "rt/r2/scan").Labels, params{"role": "sink", "robot": "r2"})
		},
		func(f *fixture) bool {
			recorder := labelled(params{"role": "recorder"})
			bestEffort := f.refusal(labelled(nil), recorder)
			recorder.QoS.Reliability = qos.ReliabilityReliable
			return bestEffort == "" && f.refusal(labelled(nil), recorder) != "" && f.refusal(recorder, labelled(nil)) == ""
		},
		func(f *fixture) bool {
			return f.verdict(sized(1, 3*time.Second)).Drop && f.verdict(sized(1<<20, 0)).Delay == 20*time.Millisecond && !f.verdict(sized(1, 0)).Drop
		},
		func(f *fixture) bool {
			passes := func(level byte, source string) bool {
				return !f.verdict(policy.Sample{Payload: append([]byte{0, 1, 0, 0, level, 0, 0, 0, 7, 0, 0, 0}, source+"\x00"...)}).Drop
			}
			return passes(30, "wipers") && passes(10, "brakes") && !passes(10, "wipers")
		},
	}
	examples := regexp.MustCompile("(?s)```xml\n(.*?)```").FindAllStringSubmatch(manual(t), -1)
	if len(examples) != len(checks) {
		t.Fatalf("%d examples, and %d checks", len(examples), len(checks))
	}
	for i, example := range examples {
		document, p := etree.NewDocument(), params{}
		if err := document.ReadFromString(example[1]); err != nil {
			t.Fatal(err)
		}
		for _, param := range document.FindElements("//Param") {
			p[param.SelectAttrValue("Name", "")] = param.Text()
		}
		synctest.Test(t, func(t *testing.T) {
			if f := open(t, p); !checks[i](f) || f.log.Len() > 0 {
				t.Errorf("this does not do what the page says:\n%s%s", example[1], &f.log)
			}
		})
	}
}

func TestTheManualsWaysWithAMissingLabel(t *testing.T) {
	rows := regexp.MustCompile("\\| `(.*labels.*site.*)` \\| (.*) \\|").FindAllStringSubmatch(manual(t), -1)
	if len(rows) == 0 {
		t.Fatal("the table is gone")
	}
	for _, row := range rows {
		f := open(t, params{"Match": row[1]})
		refuses := func(labels params) bool { return f.refusal(labelled(labels), labelled(nil)) != "" }
		if refuses(params{"site": "lab"}) || !refuses(params{"site": "field"}) || refuses(nil) != strings.Contains(row[2], "refused") || f.log.Len() > 0 {
			t.Errorf("this is untrue: %s %s", row[0], &f.log)
		}
	}
}

func TestTheManualListsEveryKeyAndParam(t *testing.T) {
	page := manual(t)
	for name := range keys {
		if !strings.Contains(page, "`"+name+"`") {
			t.Errorf("the key %s is missing", name)
		}
	}
	for _, param := range (Policy{}).Params() {
		if !strings.Contains(page, "| `"+param.Name+"` |") {
			t.Errorf("the Param %s is missing", param.Name)
		}
	}
}
