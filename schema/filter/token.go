package filter

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	spaces = " \t\r\n\f\v"
	// The standard opens a string with a backquote, and everyone else with an apostrophe.
	openingQuotes = "'`"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	wordToken
	numberToken
	stringToken
	unclosedStringToken
	parameterToken
	symbolToken // also any character that the grammar has no use for
)

// A token is a piece of the source, delimited but not yet checked.
type token struct {
	kind   tokenKind
	text   string
	offset int
}

func (t token) end() int { return t.offset + len(t.text) }

// is reports whether t is a given symbol, or a keyword in any case.
func (t token) is(text string) bool {
	return (t.kind == wordToken || t.kind == symbolToken) && strings.EqualFold(t.text, text)
}

func (t token) String() string {
	if t.kind == endToken {
		return "the end"
	}
	return excerpt(t.text)
}

// excerpt quotes text for a message, which a peer must not be able to flood.
func excerpt(text string) string {
	const most = 40
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return fmt.Sprintf("%q", text)
}

// scan returns the first token at or after offset.
func scan(source string, offset int) token {
	rest := strings.TrimLeft(source[offset:], spaces)
	kind, length := measure(rest)
	return token{kind: kind, text: rest[:length], offset: len(source) - len(rest)}
}

func measure(s string) (kind tokenKind, length int) {
	switch {
	case s == "":
		return endToken, 0
	case isLetter(s[0]):
		return wordToken, wordLength(s)
	case startsNumber(s):
		return numberToken, numberLength(s)
	case startsString(s):
		return measureString(s)
	case s[0] == '%':
		return parameterToken, 1 + wordLength(s[1:])
	}
	if _, ok := relations[s[:min(2, len(s))]]; ok {
		return symbolToken, min(2, len(s))
	}
	_, length = utf8.DecodeRuneInString(s)
	return symbolToken, length
}

func isLetter(c byte) bool { return c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isSign(c byte) bool   { return c == '+' || c == '-' }

func wordLength(s string) int {
	n := 0
	for n < len(s) && (isLetter(s[n]) || isDigit(s[n])) {
		n++
	}
	return n
}

func startsNumber(s string) bool {
	if isSign(s[0]) {
		s = s[1:]
	}
	s = strings.TrimPrefix(s, ".")
	return s != "" && isDigit(s[0])
}

// numberLength takes in adjoining letters, so that 12ab is one bad number.
func numberLength(s string) int {
	n := 1
	for ; n < len(s); n++ {
		signsExponent := isSign(s[n]) && (s[n-1] == 'e' || s[n-1] == 'E')
		if !isLetter(s[n]) && !isDigit(s[n]) && s[n] != '.' && !signsExponent {
			break
		}
	}
	return n
}

func startsString(s string) bool { return s != "" && strings.IndexByte(openingQuotes, s[0]) >= 0 }

func measureString(s string) (kind tokenKind, length int) {
	for n := 1; n < len(s); n++ {
		switch {
		case strings.HasPrefix(s[n:], "''"):
			n++
		case s[n] == '\'':
			return stringToken, n + 1
		}
	}
	return unclosedStringToken, len(s)
}
