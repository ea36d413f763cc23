package cdr

import (
	"errors"
	"strconv"
)

// A pathError says in which member an error arose. The path is put together as
// the error travels outwards, so that success pays nothing for it.
type pathError struct {
	path  string
	cause error
}

func (e *pathError) Error() string { return e.path + ": " + e.cause.Error() }
func (e *pathError) Unwrap() error { return e.cause }

func within(step string, err error) error {
	if inner, ok := errors.AsType[*pathError](err); ok {
		return &pathError{step + inner.path, inner.cause}
	}
	return &pathError{step, err}
}

func inMember(m *member, err error) error { return within("."+m.name, err) }
func inElement(i int, err error) error    { return within("["+strconv.Itoa(i)+"]", err) }
