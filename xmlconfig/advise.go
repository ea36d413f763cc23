package xmlconfig

import "strings"

// advise says what the writer of a name that parent lacks may have meant.
func (t *table) advise(parent *option, name string, attribute bool) string {
	if other := parent.matches(name, !attribute, false); len(other) > 0 {
		if attribute {
			return "it must be an element"
		}
		return "it must be an attribute"
	}
	siblings := parent.current()
	near, isClose := nearest(name, siblings)
	elsewhere := t.named(name)
	switch {
	case len(elsewhere) == 1:
		return "it belongs at " + elsewhere[0].path
	case near == nil:
		return "only a value is allowed there"
	case isClose:
		return "did you mean " + near.name + "?"
	case len(siblings) <= 10:
		return "expected " + joinOr(namesOf(siblings))
	}
	return "the nearest valid name is " + near.name
}

// nearest returns the option whose name is most like name, and whether a slip of
// the hand explains the difference.
func nearest(name string, options []*option) (best *option, isClose bool) {
	const longerThanAnyName = 64
	name = strings.ToLower(name[:min(len(name), longerThanAnyName)])
	least := 0
	for _, opt := range options {
		if d := editDistance(name, strings.ToLower(opt.name)); best == nil || d < least {
			best, least = opt, d
		}
	}
	return best, best != nil && least <= max(2, len(name)/3)
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			substitution := diagonal
			if a[i] != b[j] {
				substitution++
			}
			diagonal = row[j+1]
			row[j+1] = min(substitution, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// joinOr returns "a, b or c".
func joinOr(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
