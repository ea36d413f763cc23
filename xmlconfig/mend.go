package xmlconfig

import (
	"sort"
	"strings"
)

const xmlSpace = " \t\r\n"

// mended is XML in Cyclone's dialect, rewritten for a standard parser. Comments,
// declarations and the DOCTYPE are gone, so no entity can be defined or fetched.
// Faults are passed through, for the parser to report.
type mended struct {
	original string
	inline   bool
	end      int // how much of original is consumed

	xml    []byte
	shifts []shift
	open   []string // the names of unclosed elements
}

// A shift ties an offset in the mended XML to one in the original, after an edit.
type shift struct{ mended, original int }

func mendFile(text string) *mended {
	m := &mended{original: text}
	for m.rest() != "" {
		m.next()
	}
	return m
}

// mendInline mends the item of a source list that begins at start. The item ends
// where its top element closes, or else with the list.
func mendInline(list string, start int) *mended {
	m := &mended{original: list, inline: true}
	m.replace(start, "")
	for m.rest() != "" {
		if wasTag := m.next(); wasTag && len(m.open) == 0 {
			break
		}
	}
	for len(m.open) > 0 {
		m.replace(0, "</"+m.pop()+">")
	}
	return m
}

// originalOffset translates an offset in the mended XML.
func (m *mended) originalOffset(offset int) int {
	after := sort.Search(len(m.shifts), func(i int) bool { return m.shifts[i].mended > offset })
	if after > 0 {
		offset += m.shifts[after-1].original - m.shifts[after-1].mended
	}
	if after < len(m.shifts) {
		offset = min(offset, m.shifts[after].original) // inside a replacement
	}
	return min(offset, len(m.original))
}

// next mends one piece of text or markup.
func (m *mended) next() (wasTag bool) {
	switch rest := m.rest(); {
	case rest[0] != '<':
		m.keepEscaped(indexOrLen(rest, "<"))
	case strings.HasPrefix(rest, "<!--"):
		m.drop(lengthThrough(rest, len("<!--"), "-->"))
	case strings.HasPrefix(rest, "<?"):
		m.drop(lengthThrough(rest, len("<?"), "?>"))
	case strings.HasPrefix(rest, "<![CDATA["):
		if n := lengthThrough(rest, 0, "]]>"); n > 0 {
			m.keep(n)
		} else {
			m.keep(len(rest))
		}
	case strings.HasPrefix(rest, "<!"):
		m.drop(doctypeLength(rest))
	case strings.HasPrefix(rest, "</"):
		m.endTag()
		return true
	default:
		m.startTag()
		return true
	}
	return false
}

func (m *mended) startTag() {
	m.keep(len("<"))
	name := m.rest()[:indexOrLen(m.rest(), "/<>"+xmlSpace)]
	for {
		m.keep(indexOrLen(m.rest(), `"'<>`))
		switch rest := m.rest(); {
		case rest == "" || rest[0] == '<':
			return
		case rest[0] == '>':
			if m.original[m.end-1] != '/' {
				m.open = append(m.open, name)
			}
			m.keep(len(">"))
			return
		default:
			quote := rest[:1]
			m.keep(len(quote))
			m.keepEscaped(indexOrLen(m.rest(), quote))
			m.keep(min(len(quote), len(m.rest())))
		}
	}
}

func (m *mended) endTag() {
	name := m.pop()
	if m.inline && name != "" && strings.HasPrefix(m.rest(), "</>") {
		m.replace(len("</>"), "</"+name+">")
		return
	}
	m.keep(min(indexOrLen(m.rest(), ">")+1, len(m.rest())))
}

func (m *mended) pop() (name string) {
	if last := len(m.open) - 1; last >= 0 {
		name, m.open = m.open[last], m.open[:last]
	}
	return name
}

func (m *mended) rest() string { return m.original[m.end:] }

func (m *mended) keep(n int) {
	m.xml = append(m.xml, m.rest()[:n]...)
	m.end += n
}

// keepEscaped keeps text in which Cyclone allows angle brackets.
func (m *mended) keepEscaped(n int) {
	for end := m.end + n; m.end < end; {
		switch text := m.original[m.end:end]; text[0] {
		case '<':
			m.replace(1, "&lt;")
		case '>':
			m.replace(1, "&gt;")
		default:
			m.keep(indexOrLen(text, "<>"))
		}
	}
}

// drop removes markup of length n, which is 0 if it never ends. Then only its
// opening stays, so that the parser reports the end of the input at its place.
func (m *mended) drop(n int) {
	if n > 0 {
		m.replace(n, "")
		return
	}
	m.keep(len("<!"))
	m.replace(len(m.rest()), "")
	m.open = nil
}

func (m *mended) replace(n int, with string) {
	m.xml = append(m.xml, with...)
	m.end += n
	m.shifts = append(m.shifts, shift{len(m.xml), m.end})
}

func indexOrLen(s, chars string) int {
	if i := strings.IndexAny(s, chars); i >= 0 {
		return i
	}
	return len(s)
}

// lengthThrough returns the length of s through the first closer at or after
// from, or 0 if there is none.
func lengthThrough(s string, from int, closer string) int {
	i := strings.Index(s[from:], closer)
	if i < 0 {
		return 0
	}
	return from + i + len(closer)
}

// doctypeLength returns the length of a DOCTYPE with the declarations nested in
// it, or 0 if it never ends.
func doctypeLength(s string) int {
	depth := 0
	for i := 0; i < len(s); {
		next := i + 1
		switch {
		case strings.HasPrefix(s[i:], "<!--"):
			next = lengthThrough(s, i+len("<!--"), "-->")
		case s[i] == '"' || s[i] == '\'':
			next = lengthThrough(s, i+1, s[i:i+1])
		case s[i] == '<':
			depth++
		case s[i] == '>':
			if depth--; depth == 0 {
				return next
			}
		}
		if next == 0 {
			break
		}
		i = next
	}
	return 0
}
