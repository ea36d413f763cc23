package xmlconfig

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// variables expands ${NAME} in values, with the operators :- :+ and :? of a shell.
type variables struct {
	getenv      func(name string) string
	domain      string // empty until it is chosen
	substituted int    // bytes so far
}

func (v *variables) expand(text string) (string, error) { return v.expandNested(text, 0) }

func (v *variables) expandNested(text string, depth int) (string, error) {
	if depth > maxVariableDepth {
		return "", fmt.Errorf("variables are nested more than %d deep", maxVariableDepth)
	}
	var expanded strings.Builder
	for {
		literal, rest, found := strings.Cut(text, "${")
		expanded.WriteString(literal)
		if !found {
			return expanded.String(), nil
		}
		end := closingBrace(rest)
		if end < 0 {
			return "", errors.New(`"${" has no closing brace`)
		}
		value, err := v.evaluate(rest[:end], depth)
		if err != nil {
			return "", err
		}
		expanded.WriteString(value)
		text = rest[end+1:]
	}
}

// evaluate returns the value of what stands between the braces.
func (v *variables) evaluate(reference string, depth int) (string, error) {
	name, operation, hasOperator := strings.Cut(reference, ":")
	value := v.lookup(name)
	if v.substituted += len(value); v.substituted > maxVariableBytes {
		return "", fmt.Errorf("variables expand to more than %d MiB", maxVariableBytes>>20)
	}
	if !hasOperator {
		return value, nil
	}
	if operation == "" || !strings.ContainsAny(operation[:1], "-+?") {
		return "", fmt.Errorf(`"${%s:" must be followed by -, + or ?`, name)
	}
	switch operator, word := operation[0], operation[1:]; {
	case operator == '-' && value == "", operator == '+' && value != "":
		return v.expandNested(word, depth+1)
	case operator == '?' && value == "":
		return "", fmt.Errorf("variable %s: %s", name, cmp.Or(word, "not set"))
	}
	return value, nil
}

func (v *variables) lookup(name string) string {
	if value := v.getenv(name); value != "" {
		return value
	}
	switch name {
	case "CYCLONEDDS_PID", "$":
		return strconv.Itoa(os.Getpid())
	case "CYCLONEDDS_DOMAIN_ID":
		return v.domain
	}
	return ""
}

// closingBrace returns the index of the first unmatched '}', or -1.
func closingBrace(s string) int {
	depth := 0
	for i := range len(s) {
		switch s[i] {
		case '{':
			depth++
		case '}':
			if depth--; depth < 0 {
				return i
			}
		}
	}
	return -1
}
