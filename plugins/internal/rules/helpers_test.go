package rules

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps/qos"
)

type params = map[string]string

type fixture struct {
	policy.Hooks
	tb  testing.TB
	log bytes.Buffer
}

func open(tb testing.TB, p params) *fixture {
	tb.Helper()
	f := &fixture{tb: tb}
	var err error
	if f.Hooks, err = (Policy{}).Open(tb.Context(), policy.Settings{Params: p, Logger: slog.New(slog.NewTextHandler(&f.log, nil))}); err != nil {
		tb.Fatal(err)
	}
	return f
}

func endpoint(tb testing.TB, entity qos.Entity, topic string, policies ...qos.Policy) policy.Endpoint {
	tb.Helper()
	set, err := qos.Resolve(entity, nil, policies)
	if err != nil {
		tb.Fatal(err)
	}
	return policy.Endpoint{IsWriter: entity == qos.WriterEntity, IsLocal: true, Topic: topic, Type: "Reading", QoS: set}
}

func (f *fixture) resolved(entity qos.Entity, topic string, policies ...qos.Policy) policy.Endpoint {
	f.tb.Helper()
	e := endpoint(f.tb, entity, topic, policies...)
	if err := f.Resolve(f.tb.Context(), &e); err != nil {
		f.tb.Fatal(err)
	}
	return e
}

func (f *fixture) refusal(writer, reader policy.Endpoint) string {
	f.tb.Helper()
	refusal, err := f.Match(f.tb.Context(), writer, reader)
	if err != nil {
		f.tb.Fatal(err)
	}
	return refusal
}

func (f *fixture) verdict(sample policy.Sample) policy.Verdict {
	f.tb.Helper()
	verdicts := make([]policy.Verdict, 1)
	if err := f.Admit(f.tb.Context(), policy.Writer{Topic: "t", Type: "Reading"}, []policy.Sample{sample}, verdicts); err != nil {
		f.tb.Fatal(err)
	}
	return verdicts[0]
}

func labelled(labels params) policy.Endpoint { return policy.Endpoint{Labels: labels} }

func requireError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want %s", err, want)
	}
}
