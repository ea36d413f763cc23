package filter

import (
	"strconv"
	"strings"
)

const (
	// maxDepth bounds parentheses and NOT, and so the stack of parser and matcher.
	maxDepth      = 64
	maxParameters = 100
)

// A parser descends through an expression, and checks types as it goes.
type parser struct {
	source     string
	sample     place
	parameters []parameter

	next           token
	depth          int
	patternBytes   int
	parametersUsed int // one more than the highest
}

// A parameter is parsed once, however often it is used. Its error waits for a
// use to give it a position.
type parameter struct {
	literal literal
	text    string
	err     error
}

func parse(source string, parameters []string, sample place) (condition, error) {
	p := &parser{source: source, sample: sample}
	if len(source) > maxLength {
		return condition{}, p.errorAt(maxLength, "the expression exceeds the limit of %d bytes", maxLength)
	}
	if err := p.setParameters(parameters); err != nil {
		return condition{}, err
	}
	p.next = scan(source, 0)
	root, err := p.disjunction()
	switch {
	case err != nil:
	case p.next.kind != endToken:
		err = p.expected("AND, OR or the end")
	case p.parametersUsed < len(parameters):
		err = p.errorAt(len(source), "surplus parameter: the expression takes %d, and got %d", p.parametersUsed, len(parameters))
	}
	return root, err
}

func (p *parser) setParameters(texts []string) error {
	if len(texts) > maxParameters {
		return p.errorAt(0, "%d parameters exceed the limit of %d", len(texts), maxParameters)
	}
	length := 0
	for _, text := range texts {
		if length += len(text); length > maxLength {
			return p.errorAt(0, "the parameters exceed the limit of %d bytes in all", maxLength)
		}
		parsed, err := parseParameter(text)
		p.parameters = append(p.parameters, parameter{literal: parsed, text: excerpt(text), err: err})
	}
	return nil
}

func (p *parser) take() token {
	taken := p.next
	p.next = scan(p.source, taken.end())
	return taken
}

func (p *parser) accept(text string) bool {
	found := p.next.is(text)
	if found {
		p.take()
	}
	return found
}

func (p *parser) errorAt(offset int, format string, args ...any) error {
	return errorAt(p.source, offset, format, args...)
}

func (p *parser) expected(what string) error {
	return p.errorAt(p.next.offset, "expected %s, found %s", what, p.next)
}

func (p *parser) disjunction() (condition, error) { return p.chain(anyOf, "OR", p.conjunction) }
func (p *parser) conjunction() (condition, error) { return p.chain(allOf, "AND", p.factor) }

// chain keeps the terms side by side, so that a long chain is not a deep tree.
func (p *parser) chain(operation operation, keyword string, term func() (condition, error)) (condition, error) {
	var terms []condition
	for more := true; more; more = p.accept(keyword) {
		c, err := term()
		if err != nil {
			return condition{}, err
		}
		terms = append(terms, c)
	}
	if len(terms) == 1 {
		return terms[0], nil
	}
	return condition{operation: operation, terms: terms}, nil
}

func (p *parser) factor() (condition, error) {
	if !p.next.is("NOT") && !p.next.is("(") {
		return p.predicate()
	}
	if p.depth == maxDepth {
		return condition{}, p.errorAt(p.next.offset, "the nesting exceeds the limit of %d levels", maxDepth)
	}
	p.depth++
	defer func() { p.depth-- }()
	if p.take().is("NOT") {
		c, err := p.factor()
		return condition{operation: negation, terms: []condition{c}}, err
	}
	c, err := p.disjunction()
	if err == nil && !p.accept(")") {
		err = p.expected(`AND, OR or ")"`)
	}
	return c, err
}

func (p *parser) predicate() (condition, error) {
	left, err := p.side()
	if err != nil {
		return condition{}, err
	}
	if accepted, ok := relations[p.next.text]; ok {
		p.take()
		return p.comparedWithNext(left, accepted)
	}
	switch negated := p.accept("NOT"); {
	case p.accept("BETWEEN"):
		return p.between(left, negated)
	case p.accept("LIKE"):
		return p.like(left, negated)
	case negated:
		return condition{}, p.expected("BETWEEN or LIKE")
	default:
		return condition{}, p.expected("=, <>, <, <=, >, >=, BETWEEN or LIKE")
	}
}

func (p *parser) comparedWithNext(left side, accepted relation) (condition, error) {
	right, err := p.side()
	if err != nil {
		return condition{}, err
	}
	return p.checkComparison(left, accepted, right)
}

func (p *parser) between(subject side, negated bool) (condition, error) {
	operation, toLow, toHigh := allOf, greater|equal, less|equal
	if negated {
		// Not a negation, which an index out of range would satisfy.
		operation, toLow, toHigh = anyOf, less, greater
	}
	low, err := p.comparedWithNext(subject, toLow)
	if err != nil {
		return condition{}, err
	}
	if !p.accept("AND") {
		return condition{}, p.expected("AND")
	}
	high, err := p.comparedWithNext(subject, toHigh)
	return condition{operation: operation, terms: []condition{low, high}}, err
}

func (p *parser) like(text side, negated bool) (condition, error) {
	pattern, err := p.side()
	switch {
	case err != nil:
		return condition{}, err
	case negated:
		return p.checkLike(unlikeness, text, pattern)
	default:
		return p.checkLike(likeness, text, pattern)
	}
}

func (p *parser) side() (side, error) {
	switch {
	case isLiteral(p.next):
		t := p.take()
		parsed, err := parseLiteral(t)
		if err != nil {
			return side{}, p.errorAt(t.offset, "%v", err)
		}
		return side{literal: parsed, offset: t.offset, label: t.String()}, nil
	case p.next.kind == parameterToken:
		return p.parameter()
	case p.next.kind == wordToken:
		return p.member()
	default:
		return side{}, p.expected("a field, a literal or a parameter")
	}
}

func (p *parser) parameter() (side, error) {
	t := p.take()
	index, err := strconv.Atoi(t.text[1:])
	if err != nil || len(t.text) > len("%99") {
		return side{}, p.errorAt(t.offset, "%s is not a parameter from %%0 to %%99", t)
	}
	if index >= len(p.parameters) {
		return side{}, p.errorAt(t.offset, "missing parameter %s: got %d", t.text, len(p.parameters))
	}
	given := p.parameters[index]
	label := t.text + " = " + given.text
	if given.err != nil {
		return side{}, p.errorAt(t.offset, "parameter %s: %v", label, given.err)
	}
	p.parametersUsed = max(p.parametersUsed, index+1)
	return side{literal: given.literal, offset: t.offset, label: label}, nil
}

func (p *parser) member() (side, error) {
	at, start := p.sample, p.next.offset
	err := p.name(&at)
	for err == nil && (p.next.is(".") || p.next.is("[")) {
		if p.take().is(".") {
			err = p.name(&at)
		} else {
			err = p.index(&at)
		}
	}
	if err != nil {
		return side{}, err
	}
	if err := at.requireScalar(); err != nil {
		return side{}, p.errorAt(start, "%v", err)
	}
	return side{member: &at, offset: start, label: excerpt(strings.TrimRight(p.source[start:p.next.offset], spaces))}, nil
}

func (p *parser) name(at *place) error {
	if p.next.kind != wordToken {
		return p.expected("the name of a field")
	}
	t := p.take()
	if err := at.enterMember(t.text); err != nil {
		return p.errorAt(t.offset, "%v", err)
	}
	return nil
}

func (p *parser) index(at *place) error {
	var index literal
	if p.next.kind == numberToken {
		index, _ = parseNumber(p.next.text) // a bad number has no form
	}
	if index.value.form != naturalForm {
		return p.expected("an index from 0")
	}
	if err := at.enterElement(index.value.bits); err != nil {
		return p.errorAt(p.next.offset, "%v", err)
	}
	if p.take(); !p.accept("]") {
		return p.expected(`"]"`)
	}
	return nil
}
