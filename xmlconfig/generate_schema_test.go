package xmlconfig

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"
)

// A schema has one namespace, and files come with Cyclone's or with none. So
// gyre.xsd, which has none, imports a twin.
const (
	cycloneNamespace = "https://cdds.io/config"
	namespacedSchema = "gyre-cdds.xsd"
)

// A schemaWriter turns the table into XML Schema. That has the current names in
// their usual spelling, which is what an editor should offer.
type schemaWriter struct {
	root  *etree.Element
	types map[string]bool
}

func child(parent *etree.Element, tag string, attributes ...string) *etree.Element {
	e := parent.CreateElement("xs:" + tag)
	for pair := range slices.Chunk(attributes, 2) {
		e.CreateAttr(pair[0], pair[1])
	}
	return e
}

func schemaOf(t *testing.T, table *table, namespace string) string {
	doc := etree.NewDocument()
	doc.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	doc.CreateComment(" " + generatedNotice + " ")
	w := schemaWriter{child(&doc.Element, "schema", "xmlns:xs", "http://www.w3.org/2001/XMLSchema", "elementFormDefault", "qualified"), map[string]bool{}}
	if namespace == "" {
		child(w.root, "import", "namespace", cycloneNamespace, "schemaLocation", namespacedSchema)
	} else {
		w.root.CreateAttr("xmlns", namespace)
		w.root.CreateAttr("targetNamespace", namespace)
	}

	domain := &option{name: "Domain", help: "The options for one domain, or for any.", parent: &option{}}
	domain.children = append(table.root.current(), &option{
		name: "Id", attribute: true, help: "The domain that this applies to.", def: "any", value: anyUint32().or("any"),
	})
	w.element(w.root, &option{name: "CycloneDDS", help: "The configuration of Gyre and Cyclone DDS.", children: []*option{domain}})
	child(child(child(w.root, "simpleType", "name", "variable-or-empty"), "restriction", "base", "xs:token"), "pattern", "value", `(.*$\{.*)?`)

	doc.Indent(1)
	text, err := doc.WriteToString()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func (w schemaWriter) element(parent *etree.Element, opt *option) {
	e := documented(child(parent, "element", "name", opt.name), opt)
	members := opt.current()
	if opt.value != nil && len(members) == 0 {
		e.CreateAttr("type", w.simpleType(opt.value))
		return
	}
	content := child(e, "complexType")
	if opt.value != nil {
		content = child(child(content, "simpleContent"), "extension", "base", w.simpleType(opt.value))
	} else if slices.ContainsFunc(members, func(m *option) bool { return !m.attribute }) {
		child(content, "choice", "minOccurs", "0", "maxOccurs", "unbounded")
	}
	for _, m := range members {
		if !m.attribute {
			w.element(content.SelectElement("choice"), m)
			continue
		}
		// Files write id and address as often as Id and Address.
		for _, name := range slices.Compact([]string{m.name, strings.ToLower(m.name)}) {
			documented(child(content, "attribute", "name", name, "type", w.simpleType(m.value)), m)
		}
	}
}

func documented(e *etree.Element, opt *option) *etree.Element {
	text := opt.help
	if opt.def != "" {
		text += " Default: " + opt.explain().Default + "."
	}
	if opt.own || opt.judge().verdict.kind != isHonoured {
		text += " In Gyre: " + opt.explainVerdict() + "."
	}
	if text != "" {
		child(child(e, "annotation"), "documentation").SetText(strings.TrimSpace(text))
	}
	return e
}

// simpleType returns the name of the type for a syntax, which it declares once.
func (w schemaWriter) simpleType(v valueType) string {
	s := v.shape()
	if s.words == nil && s.pattern == "" {
		return "xs:string"
	}
	name := "one-of"
	if s.pattern != "" {
		name = cmp.Or(map[string]string{
			size().pattern: "size", duration().pattern: "duration", anyInt32().pattern: "integer", ratio().pattern: "number",
		}[s.pattern], "list")
	}
	name = strings.Join(append([]string{name}, s.words...), "-")
	if w.types[name] {
		return name
	}
	w.types[name] = true
	union := child(child(w.root, "simpleType", "name", name), "union", "memberTypes", "variable-or-empty")
	member := func() *etree.Element { return child(child(union, "simpleType"), "restriction", "base", "xs:token") }
	if s.words != nil {
		words := member()
		for _, word := range s.words {
			child(words, "enumeration", "value", word)
		}
	}
	if s.pattern != "" {
		child(member(), "pattern", "value", s.pattern)
	}
	return name
}
