package xtypes

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// memberTag is the tag of a field, as in `dds:"color,key,bound=128"`.
type memberTag struct {
	name  string
	key   bool
	bound int
}

func parseMemberTag(text string) (memberTag, error) {
	parts := strings.Split(text, ",")
	tag := memberTag{name: parts[0]}
	if tag.name != "" && !isIdentifier(tag.name) {
		return tag, fmt.Errorf("%q is not a member name: the tag is the name, a comma, then options", tag.name)
	}
	for _, option := range parts[1:] {
		number, isBound := strings.CutPrefix(option, "bound=")
		switch {
		case option == "key":
			tag.key = true
		case isBound:
			bound, err := strconv.ParseInt(number, 10, 32)
			if err != nil || bound < 1 {
				return tag, fmt.Errorf("bound %q is not a number from 1 to %d", number, math.MaxInt32)
			}
			tag.bound = int(bound)
		default:
			return tag, fmt.Errorf("unknown tag option %q: a member takes key and bound=N", option)
		}
	}
	return tag, nil
}

// applyTypeTag reads the tag of a blank field, as in `dds:"geo::Point,appendable"`.
func applyTypeTag(t *Type, text string) error {
	name, option, _ := strings.Cut(text, ",")
	switch option {
	case "", "final":
	case "appendable":
		t.Extensibility = Appendable
	default:
		return fmt.Errorf("unknown tag option %q: a type is final or appendable", option)
	}
	switch {
	case name == "":
	case option == "" && (name == "final" || name == "appendable"):
		return errors.New(`the tag starts with the type's name: write ",` + name + `" to keep the Go name`)
	case !isScopedName(name):
		return fmt.Errorf("%q is not a type name such as Point or geo::Point", name)
	default:
		t.Name = name
	}
	return nil
}

func isScopedName(name string) bool {
	for part := range strings.SplitSeq(strings.TrimPrefix(name, "::"), "::") {
		if !isIdentifier(part) {
			return false
		}
	}
	return true
}

// isIdentifier follows IDL 4.2, 7.2.3.
func isIdentifier(name string) bool {
	for i, c := range name {
		letter := c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		digit := '0' <= c && c <= '9'
		if !letter && (!digit || i == 0) {
			return false
		}
	}
	return name != ""
}
