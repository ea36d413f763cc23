package xmlconfig

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A valueType reads the text of an option. It is a syntax without its Go type.
type valueType interface {
	fmt.Stringer
	read(text string) (value, error)
	shape() shape
}

// A shape is a syntax as XML Schema can state it. The zero shape is any text.
type shape struct {
	words   []string
	pattern string
}

type value struct {
	spelling
	store func(*builder) // nil if there is nothing to store
}

// A spelling is how a value is written back.
type spelling struct {
	normal  string // in bytes, nanoseconds or lower case
	display string // valid in XML, so with its unit
	caveat  string // what deserves a warning in the way it was written
}

func spelt(text string) spelling { return spelling{normal: text, display: text} }

// A syntax reads text as a T.
type syntax[T any] struct {
	name  string
	parse func(text string) (T, spelling, error)
	// The words, and what the pattern matches, cover all that parse accepts in
	// its usual spelling.
	words   []string
	pattern string
	// verbatim says that surrounding space is part of the value.
	verbatim bool
	// unsetWord, if there is one, asks for the default.
	unsetWord string
	store     func(*builder, T)
}

// or adds a keyword that leaves the option unset.
func (s syntax[T]) or(unsetWord string) syntax[T] {
	s.unsetWord = unsetWord
	return s
}

// into says where the value goes.
func (s syntax[T]) into(store func(*builder, T)) syntax[T] {
	s.store = store
	return s
}

func (s syntax[T]) String() string {
	if s.unsetWord != "" {
		return s.name + ", or " + s.unsetWord
	}
	return s.name
}

func (s syntax[T]) shape() shape {
	if s.unsetWord == "" || s.words == nil && s.pattern == "" {
		return shape{s.words, s.pattern}
	}
	return shape{append(slices.Clip(s.words), s.unsetWord), s.pattern}
}

// A mismatchError from a parser says that the syntax's name is the best explanation.
type mismatchError struct{}

func (mismatchError) Error() string { return "invalid syntax" }

func (s syntax[T]) read(text string) (value, error) {
	var caveat string
	if trimmed := strings.TrimSpace(text); !s.verbatim && trimmed != text {
		text, caveat = trimmed, "the value has space around it"+cycloneRejects
	}
	if s.unsetWord != "" && strings.EqualFold(text, s.unsetWord) {
		return value{spelling: spelling{s.unsetWord, s.unsetWord, caveat}}, nil
	}
	typed, spelling, err := s.parse(text)
	if errors.Is(err, mismatchError{}) {
		err = fmt.Errorf("got %.60q, expected %v", text, s)
	}
	if err != nil {
		return value{}, err
	}
	v := value{spelling: spelling}
	v.caveat = cmp.Or(v.caveat, caveat)
	if s.store != nil {
		v.store = func(b *builder) { s.store(b, typed) }
	}
	return v, nil
}

func anyText() syntax[string] {
	return syntax[string]{name: "text", verbatim: true, parse: func(text string) (string, spelling, error) {
		return text, spelt(text), nil
	}}
}

func nonEmptyText() syntax[string] {
	return syntax[string]{name: "text that is not empty", parse: func(text string) (string, spelling, error) {
		if text == "" {
			return "", spelling{}, mismatchError{}
		}
		return text, spelt(text), nil
	}}
}

func boolean() syntax[bool] { return enum([]choice[bool]{{"true", true}, {"false", false}}) }

func integer[T ~int | ~int32 | ~uint8 | ~uint32](least, most T) syntax[T] {
	return syntax[T]{
		name: fmt.Sprintf("an integer from %d to %d", least, most), pattern: `[+\-]?\d+`,
		parse: func(text string) (T, spelling, error) {
			n, err := strconv.ParseInt(text, 10, 64)
			if err != nil || n < int64(least) || n > int64(most) {
				return 0, spelling{}, mismatchError{}
			}
			return T(n), spelt(strconv.FormatInt(n, 10)), nil
		},
	}
}

func anyInt32() syntax[int32]   { return integer[int32](math.MinInt32, math.MaxInt32) }
func anyUint32() syntax[uint32] { return integer[uint32](0, math.MaxUint32) }

const numberPattern = `[\d.]+([eE][+\-]?\d+)?`

func ratio() syntax[float64] {
	return syntax[float64]{name: "a number from 0 to 1", pattern: numberPattern, parse: func(text string) (float64, spelling, error) {
		if f, err := strconv.ParseFloat(text, 64); err == nil && f >= 0 && f <= 1 {
			return f, spelt(strconv.FormatFloat(f, 'g', -1, 64)), nil
		}
		return 0, spelling{}, mismatchError{}
	}}
}

// A choice is a keyword and its meaning.
type choice[T any] struct {
	word    string
	meaning T
}

func enum[T any](choices []choice[T]) syntax[T] {
	words := make([]string, len(choices))
	for i, c := range choices {
		words[i] = c.word
	}
	return syntax[T]{name: joinOr(words), words: words, parse: func(text string) (meaning T, _ spelling, _ error) {
		i := slices.Index(words, strings.ToLower(text))
		if i < 0 {
			return meaning, spelling{}, mismatchError{}
		}
		return choices[i].meaning, spelt(words[i]), nil
	}}
}

// oneOf is an enum whose words need no meaning in Go.
func oneOf(words ...string) syntax[string] {
	choices := make([]choice[string], len(words))
	for i, word := range words {
		choices[i] = choice[string]{word, word}
	}
	return enum(choices)
}

// listOf reads keywords separated by commas.
func listOf(words ...string) syntax[[]string] {
	return syntax[[]string]{
		name:  "a list, separated by commas, of " + strings.Join(words, ", "),
		words: words, pattern: fmt.Sprintf("(%s)(,(%[1]s))+", strings.Join(words, "|")),
		parse: func(text string) ([]string, spelling, error) {
			written := strings.ToLower(text)
			items := splitList(written)
			for _, item := range items {
				if !slices.Contains(words, item) {
					return nil, spelling{}, mismatchError{}
				}
			}
			s := spelt(strings.Join(items, ","))
			if strings.ContainsAny(written, xmlSpace) {
				s.caveat = "the list has spaces in it" + cycloneRejects
			}
			return items, s, nil
		},
	}
}

// anyWords reads words separated by commas, whatever their case.
func anyWords() syntax[[]string] {
	return syntax[[]string]{name: "names, separated by commas", parse: func(text string) ([]string, spelling, error) {
		items := splitList(strings.ToLower(text))
		return items, spelt(strings.Join(items, ",")), nil
	}}
}

// splitList splits at commas, and drops space and empty items.
func splitList(text string) (items []string) {
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}
