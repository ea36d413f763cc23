package xmlconfig

import (
	"cmp"
	"strings"

	"github.com/beevik/etree"
)

// cycloneRejects ends the warning about a form that only Gyre accepts.
const cycloneRejects = ", which Cyclone DDS rejects"

// A checker holds documents against the table and layers the values in them.
type checker struct {
	*report
	table     *table
	variables variables
	layers    *layers

	doc     *document
	layer   layer
	written map[slot]Origin // in this section, faulty values included
	items   int             // list items so far, in all sections
	values  int
}

// A slot takes one value: it is an option, within one list item if item is not 0.
type slot struct {
	option *option
	item   int
}

func (c *checker) checkSection(s section) {
	c.doc, c.layer, c.written = s.doc, nil, map[slot]Origin{}
	for _, e := range s.elements {
		c.checkElement(e, slot{option: c.table.root})
	}
	if len(c.layer) > 0 {
		if err := c.layers.add(c.layer); err != nil {
			c.errorf(c.layer[0].Origin, "%v", err)
		}
	}
}

func (c *checker) checkElement(e *etree.Element, parent slot) {
	at := c.doc.origin(e)
	opt := c.resolve(parent.option, e.FullTag(), false, at)
	if opt == nil {
		return
	}
	self := slot{opt, parent.item}
	if opt.list {
		c.items++
		self.item = c.items
		c.add(assignment{Path: opt.path, Item: self.item, StartsItem: true, Origin: at, Store: opt.startItem})
	}
	for i, attr := range e.Attr {
		c.checkAttribute(attr, self, c.doc.places[e].attributes[i])
	}
	if opt.value == nil {
		c.rejectText(c.doc, e, opt.path)
	} else if text := textOf(e); text != "" {
		c.checkValue(text, self, at)
	}
	for _, child := range e.ChildElements() {
		c.checkElement(child, self)
	}
	if opt.list {
		c.checkRequired(opt, self.item, at)
	}
}

func (c *checker) checkAttribute(attr etree.Attr, element slot, at Origin) {
	if isNamespaceAttribute(attr) {
		c.warnf(at, "%s is not on the top element%s", attr.FullKey(), cycloneRejects)
	} else if opt := c.resolve(element.option, attr.FullKey(), true, at); opt != nil {
		c.checkValue(attr.Value, slot{opt, element.item}, at)
	}
}

// resolve finds the option that a name stands for, or reports why there is none.
func (c *checker) resolve(parent *option, name string, attribute bool, at Origin) *option {
	matches := parent.matches(name, attribute, c.doc.inline)
	if len(matches) == 1 {
		opt := matches[0]
		if opt.movedTo != "" {
			c.warnf(at, "%s is an old name for %s", opt.path, opt.movedTo)
			return c.table.byPath[opt.movedTo]
		}
		return opt
	}
	if len(c.errors) > maxProblemsListed {
		return nil // advice is slow to find, and would not be shown
	}
	what, where := "element <"+name+">", cmp.Or(parent.path, "Domain")
	if attribute {
		what = "attribute " + name
	}
	if len(matches) == 0 {
		c.errorf(at, "unknown %s in %s; %s", what, where, c.table.advise(parent, name, attribute))
	} else {
		c.errorf(at, "%s in %s could be %s", what, where, joinOr(namesOf(matches)))
	}
	return nil
}

func (c *checker) checkValue(written string, into slot, at Origin) {
	opt := into.option
	if first, repeated := c.written[into]; repeated {
		c.errorf(at, "%s is set twice in one Domain, first at %v; remove one", opt.path, first)
		return
	}
	c.written[into] = at

	text, err := c.variables.expand(written)
	if err != nil {
		c.errorf(at, "%s: %v", opt.path, err)
		return
	}
	v, err := opt.value.read(text)
	switch {
	case err != nil && text == "" && written != "":
		c.errorf(at, "%s: %.60s expands to nothing; set the variable, or give a default as in ${NAME:-value}", opt.path, written)
	case err != nil:
		c.errorf(at, "%s: %v", opt.path, err)
	default:
		if v.caveat != "" {
			c.warnf(at, "%s: %s", opt.path, v.caveat)
		}
		if opt.addsUp {
			c.items++
			into.item = c.items
		}
		c.add(assignment{Path: opt.path, Item: into.item, Normal: v.normal, Display: v.display, Origin: at, Store: v.store})
	}
}

// checkRequired reports the required options under group that a list item lacks.
func (c *checker) checkRequired(group *option, item int, at Origin) {
	for _, opt := range group.children {
		if _, written := c.written[slot{opt, item}]; opt.required && !written {
			c.errorf(at, "%s is required", opt.path)
		}
		if !opt.list {
			c.checkRequired(opt, item, at)
		}
	}
}

// rejectText does not quote the text, which may be a misplaced secret.
func (c *checker) rejectText(doc *document, e *etree.Element, path string) {
	if textOf(e) == "" {
		return
	}
	advice := ""
	if group := c.table.byPath[path]; group != nil {
		advice = "; it takes " + strings.Join(namesOf(group.current()), ", ")
	}
	c.errorf(doc.origin(e), "%s cannot hold text%s", path, advice)
}

func (c *checker) add(a assignment) {
	c.values++
	switch {
	case c.values <= maxValues:
		a.Order = c.values
		c.layer = append(c.layer, a)
	case c.values == maxValues+1:
		c.errorf(a.Origin, "there are more than %d values", maxValues)
	}
}
