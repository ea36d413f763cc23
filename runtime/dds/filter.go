package dds

import (
	"errors"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/schema/filter"
)

var errNoExpression = errors.New("the reader has no filter in SQL")

// A FilteredTopic is the samples of a topic that pass a filter. It holds no
// resources, so there is nothing to close.
type FilteredTopic[T any] struct {
	topic  *Topic[T]
	sql    wire.ContentFilter
	passes func(*T) bool // nil for all
}

// A Parameter is the value of a %0, %1 and so on in a filter.
type Parameter struct{ literal string }

// Param returns v as a parameter. Whatever a string holds, it stays one string.
func Param[V filter.Value](v V) Parameter { return Parameter{filter.Literal(v)} }

// Filter selects samples by an expression in DDS SQL, such as
//
//	value > %0 AND sensor LIKE 'boiler%'
//
// Where it is safe, the writers apply it, and so save the traffic. A faulty
// expression is refused with a [*filter.Error]. docs/filters.md has the grammar.
func (t *Topic[T]) Filter(expression string, parameters ...Parameter) (*FilteredTopic[T], error) {
	sql := wire.ContentFilter{Expression: expression}
	for _, p := range parameters {
		sql.Parameters = append(sql.Parameters, p.literal)
	}
	f, err := t.compile(sql)
	return f, failure("select from", t.Name(), err)
}

func (t *Topic[T]) compile(sql wire.ContentFilter) (*FilteredTopic[T], error) {
	compiled, err := filter.Compile[T](sql.Expression, sql.Parameters)
	if err != nil {
		return nil, err
	}
	return &FilteredTopic[T]{t, sql, compiled.Match}, nil
}

// FilterFunc selects the samples for which passes returns true. Each reader calls
// it for one sample at a time, on a goroutine that does nothing else. It must not
// keep the slices within the value.
func (t *Topic[T]) FilterFunc(passes func(T) bool) *FilteredTopic[T] {
	if passes == nil {
		return &FilteredTopic[T]{topic: t}
	}
	return &FilteredTopic[T]{topic: t, passes: func(v *T) bool { return passes(*v) }}
}

// SetFilterParameters replaces the parameters of the reader's filter, for the
// samples that arrive from now on. A writer that applies the filter leaves out
// what the old parameters reject, until the change reaches it.
func (r *Reader[T]) SetFilterParameters(parameters ...Parameter) error {
	if r.source == nil || r.source.sql.Expression == "" {
		return failure("select from", r.topicName, errNoExpression)
	}
	f, err := r.source.topic.Filter(r.source.sql.Expression, parameters...)
	if err != nil {
		return err
	}
	return failure("select from", r.topicName, r.raw.SetFilter(f.forReader()))
}

// forReader passes a sample that does not decode, so that taking it reports that.
func (f *FilteredTopic[T]) forReader() engine.Filter {
	if f.passes == nil {
		return engine.Filter{}
	}
	var v T
	return engine.Filter{SQL: f.sql, Accepts: func(payload []byte) bool {
		return f.topic.codec.Decode(payload, &v) != nil || f.passes(&v)
	}}
}

// compileForWriter leaves to its reader a filter that does not fit T.
func (t *Topic[T]) compileForWriter(sql wire.ContentFilter) func(payload []byte) bool {
	f, err := t.compile(sql)
	if err != nil {
		return nil
	}
	return f.forReader().Accepts
}
