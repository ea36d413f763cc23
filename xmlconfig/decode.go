package xmlconfig

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// decode returns a file as UTF-8 with Unix line ends, and what the user should
// know about its encoding, if anything.
func decode(data []byte) (text, caveat string) {
	text, caveat = toUTF8(string(data))
	if unmarked := strings.TrimLeft(text, byteOrderMark); unmarked != text {
		text = unmarked
		if caveat == "" {
			caveat = "the file starts with a byte order mark" + cycloneRejects
		}
	}
	text = strings.ReplaceAll(text, "\r\n", "\n")
	return strings.ReplaceAll(text, "\r", "\n"), caveat
}

func toUTF8(raw string) (text, caveat string) {
	if enc, name := wideEncoding(raw); enc != nil {
		if text, err := enc.NewDecoder().String(raw); err == nil {
			return text, "the file is in " + name + cycloneRejects
		}
	}
	// Cyclone ignores the declaration, so files in use may have a wrong one. Text
	// in another encoding is hardly ever valid UTF-8 by chance.
	if utf8.ValidString(raw) {
		return raw, ""
	}
	if enc, name := charset.Lookup(declaredEncoding(raw)); enc != nil && !strings.HasPrefix(name, "utf-") {
		if text, err := enc.NewDecoder().String(raw); err == nil {
			return text, ""
		}
	}
	return decodeStrayBytes(raw), "the file is not valid UTF-8, so stray bytes are read as Windows-1252; declare its encoding or save it as UTF-8"
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte order mark, or by the zero
// bytes of a first character in ASCII.
func wideEncoding(raw string) (enc encoding.Encoding, name string) {
	switch {
	case len(raw) < 2:
		return nil, ""
	case strings.HasPrefix(raw, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32"
	case strings.HasPrefix(raw, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "UTF-32"
	case strings.HasPrefix(raw, "\xff\xfe"), raw[0] != 0 && raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"
	case strings.HasPrefix(raw, "\xfe\xff"), raw[0] == 0 && raw[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"
	}
	return nil, ""
}

func declaredEncoding(raw string) string {
	_, declaration, _ := strings.Cut(raw, "<?xml")
	declaration, _, _ = strings.Cut(declaration, "?>")
	_, value, _ := strings.Cut(declaration, "encoding")
	value = strings.TrimLeft(value, `="'`+xmlSpace)
	return value[:max(strings.IndexAny(value, `"'`), 0)]
}

// decodeStrayBytes keeps what is valid UTF-8, so that a comment pasted from
// elsewhere does not garble the values.
func decodeStrayBytes(raw string) string {
	var text strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRuneInString(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return text.String()
}
