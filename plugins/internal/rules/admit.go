package rules

import (
	"context"
	"encoding/hex"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"

	"github.com/gyredds/gyre/plugins/policy"
)

var verdictTypes = []*cel.Type{cel.BoolType, cel.DurationType}

type admitRule struct {
	*expression
	failures *warner
}

func compileAdmit(source string, failures *warner) (*admitRule, error) {
	e, err := dialect{
		declarations: append(payloadFunctions(),
			cel.Variable("type_name", cel.StringType),
			cel.Variable("size", cel.IntType),
			cel.Variable("instance", cel.StringType),
			cel.Variable("timestamp", cel.TimestampType),
			cel.Variable("age", cel.DurationType),
			cel.Variable("payload", cel.BytesType)),
		results: verdictTypes,
	}.compile(source)
	if err != nil {
		return nil, err
	}
	return &admitRule{e, failures}, nil
}

func (r *admitRule) admit(ctx context.Context, writer policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) error {
	variables := &sampleVariables{writer: writer, now: time.Now()}
	for i := range samples {
		if err := ctx.Err(); err != nil {
			return err
		}
		variables.sample = &samples[i]
		verdict, err := r.judge(variables)
		if err != nil {
			r.failures.warn("the Admit rule failed, so the sample is dropped", writer.Topic, err)
			verdict = policy.Verdict{Drop: true}
		}
		verdicts[i] = verdict
	}
	return nil
}

func (r *admitRule) judge(variables *sampleVariables) (policy.Verdict, error) {
	result, err := r.eval(variables)
	if err != nil {
		return policy.Verdict{}, err
	}
	switch result := result.(type) {
	case types.Bool:
		return policy.Verdict{Drop: !bool(result)}, nil
	case types.Duration:
		return policy.Verdict{Delay: min(max(result.Duration, 0), policy.MaxDelay)}, nil
	default:
		return policy.Verdict{}, mismatch(result.Type(), verdictTypes...)
	}
}

// sampleVariables is a [cel.Activation], so that only what is used is converted.
type sampleVariables struct {
	writer policy.Writer
	sample *policy.Sample
	now    time.Time
}

func (v *sampleVariables) Parent() cel.Activation { return nil }

func (v *sampleVariables) ResolveName(name string) (any, bool) {
	switch name {
	case "topic":
		return types.String(v.writer.Topic), true
	case "type_name":
		return types.String(v.writer.Type), true
	case "size":
		return types.Int(v.sample.Size), true
	case "instance":
		return types.String(hex.EncodeToString(v.sample.Instance[:])), true
	case "timestamp":
		return types.Timestamp{Time: v.sample.Timestamp}, true
	case "age":
		return types.Duration{Duration: v.now.Sub(v.sample.Timestamp)}, true
	case "payload":
		return types.Bytes(v.sample.Payload), true
	default:
		return nil, false
	}
}
