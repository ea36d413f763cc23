package filter

import "unicode/utf8"

// Matching takes up to the product of the lengths of text and pattern, so
// patterns are bounded: in bytes, each and for a whole expression.
const (
	maxPattern  = 256
	maxPatterns = 1024
)

// like reports whether all of text matches a pattern, in which % is any run of
// characters and _ any one. A byte that is not UTF-8 counts as a character.
func like(text, pattern string) bool {
	// Only the latest % is ever retried: it can absorb whatever an earlier one could.
	var retryText, retryPattern string
	canRetry := false
	for text != "" {
		switch have, want := firstCharacter(text), firstCharacter(pattern); {
		case want == "%":
			if pattern = pattern[1:]; pattern == "" {
				return true
			}
			retryText, retryPattern, canRetry = text, pattern, true
		case want == "_" || want == have:
			text, pattern = text[len(have):], pattern[len(want):]
		case canRetry:
			retryText = retryText[len(firstCharacter(retryText)):]
			text, pattern = retryText, retryPattern
		default:
			return false
		}
	}
	for pattern != "" && pattern[0] == '%' {
		pattern = pattern[1:]
	}
	return pattern == ""
}

func firstCharacter(s string) string {
	_, size := utf8.DecodeRuneInString(s)
	return s[:size]
}
