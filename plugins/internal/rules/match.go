package rules

import (
	"context"
	"fmt"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"

	"github.com/gyredds/gyre/plugins/policy"
)

type matchRule struct {
	*expression
	text     string // on one line
	failures *warner
}

func compileMatch(source string, failures *warner) (*matchRule, error) {
	e, err := dialect{
		declarations: []cel.EnvOption{cel.Variable("writer", endpointType), cel.Variable("reader", endpointType)},
		results:      []*cel.Type{cel.BoolType},
	}.compile(source)
	if err != nil {
		return nil, err
	}
	return &matchRule{e, cut(strings.Join(strings.Fields(source), " ")), failures}, nil
}

func (r *matchRule) match(_ context.Context, writer, reader policy.Endpoint) (refusal string, _ error) {
	result, err := r.eval(map[string]any{"topic": writer.Topic, "writer": viewOf(&writer), "reader": viewOf(&reader)})
	if result == types.True {
		return "", nil
	}
	if err == nil && result != types.False {
		err = mismatch(result.Type(), cel.BoolType)
	}
	refusal = fmt.Sprintf("the rule `%s` refuses a writer with %s and a reader with %s",
		r.text, describeLabels(writer.Labels), describeLabels(reader.Labels))
	if err != nil {
		r.failures.warn("the Match rule failed, so the match is refused", writer.Topic, err)
		refusal += ", because it failed: " + cut(err.Error())
	}
	return refusal, nil
}
