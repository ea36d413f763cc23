package rules

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"

	"github.com/gyredds/gyre/plugins/policy"
)

// compileLabels takes an expression, which has a brace, or else a list.
func compileLabels(source string) (resolver, error) {
	if !strings.Contains(source, "{") {
		labels, err := parseLabels(source)
		return func(endpoint *policy.Endpoint) error { return addLabels(endpoint, labels) }, err
	}
	e, err := dialect{declarations: endpointDeclarations(), results: []*cel.Type{labelsType}, checkEntry: checkLabel}.compile(source)
	if err != nil {
		return nil, err
	}
	return func(endpoint *policy.Endpoint) error {
		entries, err := e.evalMap(endpointVariables(endpoint))
		if err != nil {
			return err
		}
		labels := make(map[string]string)
		for name, value := range entries {
			text, ok := value.(types.String)
			if !ok {
				return fmt.Errorf("%s: %w", name, mismatch(value.Type(), cel.StringType))
			}
			labels[name] = string(text)
		}
		return addLabels(endpoint, labels)
	}, nil
}

func checkLabel(name string, valueType *cel.Type, _ ref.Val) error {
	if !mayBe(valueType, cel.StringType) {
		return fmt.Errorf("%s: %w", name, mismatch(valueType, cel.StringType))
	}
	return nil
}

func parseLabels(list string) (map[string]string, error) {
	labels := make(map[string]string)
	for item := range strings.SplitSeq(list, ",") {
		name, value, ok := strings.Cut(item, "=")
		if !ok {
			return nil, fmt.Errorf("%.60q is not name=value", strings.TrimSpace(item))
		}
		name = strings.TrimSpace(name)
		if _, repeated := labels[name]; repeated {
			return nil, fmt.Errorf("%.60q is given twice", name)
		}
		labels[name] = strings.TrimSpace(value)
	}
	return labels, checkLabels(labels)
}

// addLabels keeps those of an earlier policy, unless they have the same name.
func addLabels(endpoint *policy.Endpoint, labels map[string]string) error {
	all := make(map[string]string)
	maps.Copy(all, endpoint.Labels)
	maps.Copy(all, labels)
	if err := checkLabels(all); err != nil {
		return err
	}
	endpoint.Labels = all
	return nil
}

func checkLabels(labels map[string]string) error {
	size := 0
	for name, value := range labels {
		if name == "" {
			return errors.New("a label has no name")
		}
		size += len(name) + len(value)
	}
	if size > policy.MaxLabelBytes {
		return fmt.Errorf("the labels take %d bytes, and the limit is %d", size, policy.MaxLabelBytes)
	}
	return nil
}

// describeLabels quotes and cuts them, since a peer chose them.
func describeLabels(labels map[string]string) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		items = append(items, name+"="+labels[name])
	}
	if items == nil {
		return "no labels"
	}
	return fmt.Sprintf("%q", cut(strings.Join(items, ",")))
}
