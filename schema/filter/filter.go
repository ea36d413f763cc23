// Package filter evaluates the SQL filter expressions of DDS 1.4, Annex B, on
// Go structs. Members have the names that their `dds` tags give them.
//
// Expressions and parameters may come from a peer, so their size and the work
// that they can cause are bounded. docs/filters.md has the grammar and limits.
package filter

import (
	"fmt"
	"reflect"
	"unicode/utf8"
	"unsafe"

	"github.com/gyredds/gyre/schema/internal/xtypes"
)

// maxLength bounds an expression, and its parameters together, in bytes.
const maxLength = 64 << 10

// A Filter selects values of the struct type T.
type Filter[T any] struct {
	root condition
}

// Compile checks an expression against T. Each parameter is one SQL literal,
// as [Literal] makes them, and stands for %0, %1 and so on. The error is an
// [*Error].
func Compile[T any](expression string, parameters []string) (*Filter[T], error) {
	goType := reflect.TypeFor[T]()
	model, err := xtypes.FromGo(goType)
	if err != nil {
		return nil, errorAt(expression, 0, "%v", err)
	}
	root, err := parse(expression, parameters, place{model: model, goType: goType})
	if err != nil {
		return nil, err
	}
	return &Filter[T]{root: root}, nil
}

// Match reports whether v satisfies the expression; nil never does. It is safe
// for concurrent use, and does not allocate.
func (f *Filter[T]) Match(v *T) bool {
	return v != nil && f.root.holds(unsafe.Pointer(v))
}

// An Error says why an expression was refused.
type Error struct {
	// Position is where in the expression, counting characters from 1.
	Position int
	Message  string
}

func (e *Error) Error() string {
	return fmt.Sprintf("filter: position %d: %s", e.Position, e.Message)
}

// errorAt blames the character at a byte offset of the expression.
func errorAt(expression string, offset int, format string, args ...any) error {
	return &Error{Position: utf8.RuneCountInString(expression[:offset]) + 1, Message: fmt.Sprintf(format, args...)}
}
