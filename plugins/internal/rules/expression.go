package rules

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/ext"

	"github.com/gyredds/gyre/rtps/qos"
)

const (
	maxExpressionLength = 16 << 10
	// maxCost is in CEL's units, of which a simple operation takes one.
	maxCost = 10_000
)

var labelsType = cel.MapType(cel.StringType, cel.StringType)

// A dialect says what the expression of one Param sees, and what it must give.
type dialect struct {
	declarations []cel.EnvOption
	results      []*cel.Type
	// checkEntry, if set, vets an entry of a result that is written out as a map.
	// Its value is nil unless that is a literal too.
	checkEntry func(key string, valueType *cel.Type, value ref.Val) error
}

// An expression is compiled, and safe for concurrent use.
type expression struct {
	program cel.Program
	checked *ast.AST
}

func (d dialect) compile(source string) (*expression, error) {
	if strings.TrimSpace(source) == "" {
		return nil, errors.New("the expression is empty")
	}
	env, err := cel.NewEnv(append(commonDeclarations(), d.declarations...)...)
	if err != nil {
		return nil, err
	}
	parsed, issues := env.Parse(source)
	if issues.Err() != nil {
		return nil, firstOf(issues)
	}
	nextID := ast.MaxID(parsed.NativeRep())
	results := loosen(parsed.NativeRep().Expr(), &nextID)
	checked, issues := env.Check(parsed)
	if issues.Err() != nil {
		return nil, firstOf(issues)
	}
	e := &expression{checked: checked.NativeRep()}
	for _, result := range results {
		if err := d.checkResult(e, result); err != nil {
			return nil, err
		}
	}
	options := []cel.ProgramOption{cel.EvalOptions(cel.OptOptimize)}
	// Counting takes longer than a simple expression does.
	if estimate, err := env.EstimateCost(checked, nil); err != nil || estimate.Max > maxCost {
		options = append(options, cel.CostLimit(maxCost))
	}
	e.program, err = env.Program(checked, options...)
	return e, err
}

func commonDeclarations() []cel.EnvOption {
	return []cel.EnvOption{
		cel.ParserExpressionSizeLimit(maxExpressionLength),
		cel.CrossTypeNumericComparisons(true),
		cel.ASTValidators(cel.ValidateDurationLiterals(), cel.ValidateTimestampLiterals(), cel.ValidateRegexLiterals()),
		cel.OptionalTypes(),
		ext.Strings(),
		ext.NativeTypes(ext.ParseStructTags(true), reflect.TypeFor[endpointView]()),
		cel.Constant("infinite", cel.DurationType, types.Duration{Duration: qos.Infinite}),
		cel.Variable("topic", cel.StringType),
		cel.Function("get", cel.MemberOverload("labels_get", []*cel.Type{labelsType, cel.StringType, cel.StringType}, cel.StringType,
			cel.FunctionBinding(func(args ...ref.Val) ref.Val {
				if labels, ok := args[0].(traits.Mapper); ok {
					if value, found := labels.Find(args[1]); found {
						return value
					}
				}
				return args[2]
			}))),
	}
}

// loosen returns the results that the conditionals at the top of e choose from,
// and wraps each in dyn(). CEL wants both branches to have one type, but one
// may give a delay and the other a bool, or maps of different policies.
func loosen(e ast.Expr, nextID *int64) (results []ast.Expr) {
	if e.Kind() != ast.CallKind || e.AsCall().FunctionName() != operators.Conditional {
		return []ast.Expr{e}
	}
	factory, args := ast.NewExprFactory(), slices.Clone(e.AsCall().Args())
	for i := 1; i < len(args); i++ {
		results = append(results, loosen(args[i], nextID)...)
		args[i] = factory.NewCall(*nextID, overloads.TypeConvertDyn, args[i])
		*nextID++
	}
	e.SetKindCase(factory.NewCall(e.ID(), operators.Conditional, args...))
	return results
}

func (d dialect) checkResult(e *expression, result ast.Expr) error {
	got := e.checked.GetType(result.ID())
	if !slices.ContainsFunc(d.results, func(want *cel.Type) bool { return mayBe(got, want) }) {
		return e.errorAt(result, mismatch(got, d.results...))
	}
	if d.checkEntry == nil || result.Kind() != ast.MapKind {
		return nil
	}
	for _, entry := range result.AsMap().Entries() {
		entry := entry.AsMapEntry()
		key, isLiteral := entry.Key().AsLiteral().(types.String)
		if !isLiteral || entry.IsOptional() {
			continue
		}
		if err := d.checkEntry(string(key), e.checked.GetType(entry.Value().ID()), entry.Value().AsLiteral()); err != nil {
			return e.errorAt(entry.Key(), err)
		}
	}
	return nil
}

// mayBe reports whether a value of one type can turn out to have the other.
func mayBe(got, want *cel.Type) bool {
	return got.Kind() == types.DynKind || want.Kind() == types.DynKind ||
		got.Kind() == want.Kind() && slices.EqualFunc(got.Parameters(), want.Parameters(), mayBe)
}

func mismatch(got ref.Type, want ...*cel.Type) error {
	var names []string
	for _, t := range want {
		names = append(names, t.String())
	}
	text := fmt.Sprintf("got %v, want %s", got, strings.Join(names, " or "))
	return errors.New(strings.ReplaceAll(text, cel.DurationType.String(), "duration"))
}

func firstOf(issues *cel.Issues) error {
	first := issues.Errors()[0]
	return positioned(first.Location.Line(), first.Location.Column(), errors.New(strings.TrimSuffix(first.Message, " (in container '')")))
}

func (e *expression) errorAt(node ast.Expr, err error) error {
	location := e.checked.SourceInfo().GetStartLocation(node.ID())
	return positioned(location.Line(), location.Column(), err)
}

func positioned(line, column int, err error) error {
	if line < 1 {
		return err
	}
	return fmt.Errorf("at %d:%d of the expression: %w", line, column+1, err)
}

func (e *expression) uses(variable string) bool {
	for _, reference := range e.checked.ReferenceMap() {
		if reference.Name == variable {
			return true
		}
	}
	return false
}

// eval takes a map of the variables, or a [cel.Activation].
func (e *expression) eval(variables any) (ref.Val, error) {
	result, _, err := e.program.Eval(variables)
	if err != nil && strings.HasPrefix(err.Error(), "no such key") {
		err = fmt.Errorf("%w (for a label that may be missing, write labels.get('name', 'default'))", err)
	}
	return result, err
}

// evalMap is eval for an expression that gives a map with strings for keys.
func (e *expression) evalMap(variables any) (map[string]ref.Val, error) {
	result, err := e.eval(variables)
	if err != nil {
		return nil, err
	}
	mapper, ok := result.(traits.Mapper)
	if !ok {
		return nil, mismatch(result.Type(), cel.MapType(cel.StringType, cel.DynType))
	}
	entries := make(map[string]ref.Val)
	for keys := mapper.Iterator(); keys.HasNext() == types.True; {
		key := keys.Next()
		name, ok := key.(types.String)
		if !ok {
			return nil, fmt.Errorf("the key %v: %w", key, mismatch(key.Type(), cel.StringType))
		}
		entries[string(name)] = mapper.Get(key)
	}
	return entries, nil
}
