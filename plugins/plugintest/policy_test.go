package plugintest

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/plugins/policy"
)

func TestFlawedPoliciesAreCaught(t *testing.T) {
	const resolves, admits = "resolves to a valid QoS", "gives each sample a valid verdict"
	prove(t, fakePolicies, slices.Concat(commonFlaws, []flaw{
		{"wants too much payload", "opens and closes", "PayloadBytes is 65537"},
		{"resolves to nonsense", resolves, "inconsistent QoS"},
		{"labels too much", resolves, "bytes of labels"},
		{"renames the topic", resolves, "change only QoS and Labels"},
		{"needs labels", "judges matches", "return a refusal, not an error"},
		{"takes only small batches", admits, "failed on 1024 samples"},
		{"delays too long", admits, "Delay of 1h0m0s"},
		{"changes a payload", admits, "changed its samples"},
		{"keeps verdicts", admits, "keep neither"},
		{"sleeps", "answers at once, from many goroutines", "give it a Verdict with a Delay"},
	}))
}

func fakePolicies(t *testing.T, flaw string) Suite {
	return Policy(func() policy.Policy { return &fakePolicy{fake: fake{flaw: flaw, test: t.Context()}} }, fakeOptions)
}

type fakePolicy struct {
	fake
	kept []policy.Verdict
}

func (p *fakePolicy) Open(_ context.Context, settings policy.Settings) (policy.Hooks, error) {
	hooks := policy.Hooks{Resolve: p.resolve, Match: p.match, Admit: p.admit, PayloadBytes: 4}
	if p.flaw == "wants too much payload" {
		hooks.PayloadBytes = policy.MaxPayloadBytes + 1
	}
	return hooks, p.open(settings.Params)
}

func (p *fakePolicy) resolve(_ context.Context, e *policy.Endpoint) error {
	e.Labels["zone"], e.QoS.History.Depth = "a", 5
	switch p.flaw {
	case "resolves to nonsense":
		e.QoS.MaxSamplesPerInstance = 2
	case "labels too much":
		e.Labels["x"] = strings.Repeat("x", policy.MaxLabelBytes)
	case "renames the topic":
		e.Topic = "other"
	}
	return nil
}

func (p *fakePolicy) match(_ context.Context, _, reader policy.Endpoint) (string, error) {
	if p.flaw == "needs labels" && reader.Labels["zone"] == "" {
		return "", errors.New("no zone")
	}
	return "other zone", nil
}

func (p *fakePolicy) admit(_ context.Context, _ policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) error {
	switch p.flaw {
	case "takes only small batches":
		if len(samples) > 100 {
			return errors.New("too many")
		}
	case "delays too long":
		verdicts[len(verdicts)-1].Delay = time.Hour
	case "changes a payload":
		samples[0].Payload[3]++
	case "keeps verdicts":
		clear(p.kept)
		p.kept = verdicts
	case "sleeps":
		time.Sleep(time.Second)
	}
	return nil
}
