package xmlconfig

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/beevik/etree"
)

// A document is a parsed file or inline item.
type document struct {
	root   *etree.Element // nil if there is no element at all
	inline bool           // names may be abbreviated
	places map[*etree.Element]place
}

// A place locates an element and, in their order, its attributes.
type place struct {
	element    Origin
	attributes []Origin
}

// parseDocument reads the XML twice, because etree keeps neither the positions
// of elements nor those of errors.
func parseDocument(source string, text *mended) (*document, *Problem) {
	s := scanner{text: text, cursor: Origin{source, 1, 1}}
	if problem := s.scan(); problem != nil {
		return nil, problem
	}
	tree := etree.NewDocument()
	tree.ReadSettings.PreserveDuplicateAttrs = true
	if err := tree.ReadFromBytes(text.xml); err != nil {
		return nil, &Problem{Origin{Source: source}, "malformed XML: " + err.Error()}
	}
	doc := &document{root: tree.Root(), inline: text.inline, places: make(map[*etree.Element]place, len(s.places))}
	if doc.root != nil {
		doc.locate(doc.root, s.places)
	}
	return doc, nil
}

// locate pairs e and its descendants with places, which are in document order.
func (d *document) locate(e *etree.Element, places []place) {
	d.places[e] = places[len(d.places)]
	for _, child := range e.ChildElements() {
		d.locate(child, places)
	}
}

func (d *document) origin(e *etree.Element) Origin { return d.places[e].element }

// textOf joins the pieces of text directly in e.
func textOf(e *etree.Element) string {
	var text strings.Builder
	for _, child := range e.Child {
		if data, ok := child.(*etree.CharData); ok {
			text.WriteString(data.Data)
		}
	}
	return strings.TrimSpace(text.String())
}

// A scanner finds syntax errors, and the places of elements.
type scanner struct {
	text   *mended
	places []place
	open   []openElement

	// Positions are asked for in order, so lines are counted only once.
	cursor       Origin
	cursorOffset int
}

type openElement struct {
	name   xml.Name
	origin Origin
}

func (s *scanner) scan() *Problem {
	decoder := xml.NewDecoder(bytes.NewReader(s.text.xml))
	for {
		start := int(decoder.InputOffset())
		token, err := decoder.RawToken()
		end := int(decoder.InputOffset())
		if err != nil {
			return s.finish(err, start, end)
		}
		var fault string
		switch token := token.(type) {
		case xml.StartElement:
			fault = s.startElement(token, start)
		case xml.EndElement:
			fault = s.endElement(token)
		case xml.CharData:
			if len(s.open) == 0 && len(bytes.TrimSpace(token)) > 0 {
				start = end - len(bytes.TrimLeft(s.text.xml[start:end], xmlSpace))
				fault = "there is text outside the top element"
			}
		}
		if fault != "" {
			return s.malformed(s.origin(start), fault)
		}
	}
}

func (s *scanner) startElement(e xml.StartElement, offset int) (fault string) {
	switch {
	case len(s.open) == 0 && len(s.places) > 0:
		return fmt.Sprintf("<%s> is a second top element", e.Name.Local)
	case len(s.open) == maxDepth:
		return fmt.Sprintf("elements are nested more than %d deep", maxDepth)
	}
	p := place{element: s.origin(offset)}
	s.open = append(s.open, openElement{e.Name, p.element})

	// The decoder does not locate attributes, but it has vouched for their form.
	rest := s.text.xml[offset:]
	for range e.Attr {
		equals := bytes.IndexByte(rest, '=')
		name := bytes.LastIndexAny(bytes.TrimRight(rest[:equals], xmlSpace), xmlSpace) + 1
		p.attributes = append(p.attributes, s.origin(len(s.text.xml)-len(rest)+name))
		quoted := bytes.TrimLeft(rest[equals+1:], xmlSpace)
		_, rest, _ = bytes.Cut(quoted[1:], quoted[:1])
	}
	s.places = append(s.places, p)
	return ""
}

func (s *scanner) endElement(e xml.EndElement) (fault string) {
	if len(s.open) == 0 {
		return fmt.Sprintf("</%s> closes nothing", e.Name.Local)
	}
	innermost := s.open[len(s.open)-1]
	if innermost.name != e.Name {
		return fmt.Sprintf("</%s> does not close <%s> of line %d", e.Name.Local, innermost.name.Local, innermost.origin.Line)
	}
	s.open = s.open[:len(s.open)-1]
	return ""
}

// finish judges the error that ended the token between start and end.
func (s *scanner) finish(err error, start, end int) *Problem {
	if errors.Is(err, io.EOF) {
		if len(s.open) == 0 {
			return nil
		}
		innermost := s.open[len(s.open)-1]
		return s.malformed(innermost.origin, fmt.Sprintf("<%s> is never closed", innermost.name.Local))
	}
	fault := err.Error()
	if syntaxErr, ok := errors.AsType[*xml.SyntaxError](err); ok {
		fault = syntaxErr.Msg
	}
	if strings.HasPrefix(fault, "invalid character entity") {
		// The decoder quotes what follows, which may be part of a password.
		fault = "an & must be written &amp;, and no entities but those of XML itself are known"
	}
	if strings.HasPrefix(fault, "unexpected EOF") {
		return s.malformed(s.origin(start), "the tag, quotation or comment that starts here never ends")
	}
	return s.malformed(s.origin(max(start, end-1)), fault)
}

func (*scanner) malformed(at Origin, fault string) *Problem {
	return &Problem{at, "malformed XML: " + fault}
}

// origin locates an offset of the mended XML in what the user wrote.
func (s *scanner) origin(offset int) Origin {
	offset = max(s.text.originalOffset(offset), s.cursorOffset)
	for _, r := range s.text.original[s.cursorOffset:offset] {
		s.cursor.Column++
		if r == '\n' {
			s.cursor.Line, s.cursor.Column = s.cursor.Line+1, 1
		}
	}
	s.cursorOffset = offset
	return s.cursor
}
