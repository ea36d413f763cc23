package rules

import (
	"fmt"
	"maps"
	"slices"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types/ref"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps/qos"
)

func compileQoS(source string) (resolver, error) {
	e, err := dialect{
		declarations: endpointDeclarations(),
		results:      []*cel.Type{cel.MapType(cel.StringType, cel.DynType)},
		checkEntry:   checkPolicy,
	}.compile(source)
	if err != nil {
		return nil, err
	}
	return func(endpoint *policy.Endpoint) error {
		changes, err := e.evalMap(endpointVariables(endpoint))
		if err != nil {
			return err
		}
		return changeQoS(endpoint, changes)
	}, nil
}

func checkPolicy(name string, valueType *cel.Type, literal ref.Val) error {
	k, err := lookUp(keys, name)
	switch {
	case err != nil:
		return err
	case !mayBe(valueType, k.valueType):
		return fmt.Errorf("%s: %w", name, mismatch(valueType, k.valueType))
	case literal != nil:
		_, err = policyFor(name, literal, new(qos.Default(qos.TopicEntity)))
	}
	return err
}

func changeQoS(endpoint *policy.Endpoint, changes map[string]ref.Val) error {
	draft, names := endpoint.QoS, slices.Sorted(maps.Keys(changes))
	var policies []qos.Policy
	for _, name := range names {
		p, err := policyFor(name, changes[name], &draft)
		if err != nil {
			return err
		}
		policies = append(policies, p)
	}
	entity := qos.ReaderEntity
	if endpoint.IsWriter {
		entity = qos.WriterEntity
	}
	// As inherited policies, those that do not apply to the entity are skipped.
	changed, err := qos.Update(entity, draft, policies, nil)
	if err != nil {
		return fmt.Errorf("after setting %v: %w", names, err)
	}
	endpoint.QoS = changed
	return nil
}

func policyFor(name string, value ref.Val, draft *qos.Set) (qos.Policy, error) {
	k, err := lookUp(keys, name)
	if err != nil {
		return qos.Policy{}, err
	}
	p, err := k.change(value, draft)
	if err == nil {
		// No policy contradicts the defaults, so a fault here is the value's own.
		_, err = qos.Resolve(qos.TopicEntity, []qos.Policy{p}, nil)
	}
	if err != nil {
		return qos.Policy{}, fmt.Errorf("%s: %w", name, err)
	}
	return p, nil
}
