package xmlconfig

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/gyredds/gyre/rtps"
)

// A section is a Domain element, or what stands for one. It sets an option at
// most once, and overrides the sections before it.
type section struct {
	doc      *document
	ids      []writtenID // none means "any"
	elements []*etree.Element
}

// A writtenID is a Domain's Id attribute, or its Id element in the old layout.
type writtenID struct {
	text   string
	origin Origin
}

type chosenDomain struct {
	id     rtps.DomainID
	origin Origin
}

// sections splits a document, whichever layout it has.
func (c *checker) sections(doc *document) []section {
	switch name := doc.root.FullTag(); {
	case strings.EqualFold(name, "CycloneDDS"):
		return c.rootSections(doc)
	case !doc.inline:
		c.errorf(doc.origin(doc.root), "the top element is <%s>, but must be <CycloneDDS>", name)
		return nil
	case isDomain(name):
		return []section{c.domainSection(doc, doc.root)}
	}
	s := section{doc: doc}
	c.addToSection(&s, doc.root)
	return []section{s}
}

func (c *checker) rootSections(doc *document) []section {
	for i, attr := range doc.root.Attr {
		if !isNamespaceAttribute(attr) {
			c.errorf(doc.places[doc.root].attributes[i], "unknown attribute %s in CycloneDDS", attr.FullKey())
		}
	}
	c.rejectText(doc, doc.root, "CycloneDDS")

	var sections []section
	afterBareGroup := false
	for _, e := range doc.root.ChildElements() {
		name := e.FullTag()
		if isDomain(name) || doc.inline && hasPrefixFold("Domain", name) {
			sections = append(sections, c.domainSection(doc, e))
			afterBareGroup = false
			continue
		}
		if len(c.table.root.matches(name, false, doc.inline)) == 0 {
			c.errorf(doc.origin(e), "unknown element <%s> in CycloneDDS; %s", name, c.adviseAtRoot(name))
			continue
		}
		if !doc.inline {
			c.warnf(doc.origin(e), "<%s> outside <Domain> is deprecated; it applies to every domain", name)
		}
		if !afterBareGroup {
			sections = append(sections, section{doc: doc})
			afterBareGroup = true
		}
		c.addToSection(&sections[len(sections)-1], e)
	}
	return sections
}

func (c *checker) adviseAtRoot(name string) string {
	if len(c.errors) <= maxProblemsListed {
		if elsewhere := c.table.named(name); len(elsewhere) > 0 {
			return "it belongs at Domain/" + elsewhere[0].path
		}
	}
	return "did you mean Domain?"
}

func (c *checker) domainSection(doc *document, domain *etree.Element) section {
	if name := domain.FullTag(); !hasPrefixFold("Domain", name) {
		c.warnf(doc.origin(domain), "<%s> is an old name for <Domain>", name)
	}
	s := section{doc: doc}
	for i, attr := range domain.Attr {
		switch at := doc.places[domain].attributes[i]; {
		case isNamespaceAttribute(attr):
			c.warnf(at, "%s is not on the top element%s", attr.FullKey(), cycloneRejects)
		case strings.EqualFold(attr.FullKey(), "Id"), doc.inline && hasPrefixFold("Id", attr.FullKey()):
			s.ids = append(s.ids, writtenID{attr.Value, at})
		default:
			c.errorf(at, "unknown attribute %s in Domain; did you mean Id?", attr.FullKey())
		}
	}
	c.rejectText(doc, domain, "Domain")
	for _, e := range domain.ChildElements() {
		c.addToSection(&s, e)
	}
	return s
}

func (c *checker) addToSection(s *section, e *etree.Element) {
	if !strings.EqualFold(e.FullTag(), "Id") {
		s.elements = append(s.elements, e)
		return
	}
	c.warnf(s.doc.origin(e), `<Id> is deprecated; write <Domain Id="...">`)
	if text := textOf(e); text != "" {
		s.ids = append(s.ids, writtenID{text, s.doc.origin(e)})
	}
}

func isDomain(name string) bool {
	return slices.ContainsFunc([]string{"Domain", "DDSI2E", "DDSI2"}, func(s string) bool { return strings.EqualFold(s, name) })
}

func isNamespaceAttribute(attr etree.Attr) bool {
	return attr.FullKey() == "xmlns" || attr.Space == "xmlns" || attr.Space == "xsi"
}

func (c *checker) chooseDomain(wanted *rtps.DomainID, sections []section) chosenDomain {
	if wanted != nil {
		return chosenDomain{*wanted, Origin{Source: "requested domain"}}
	}
	ros := Origin{Source: "ROS_DOMAIN_ID"}
	rosID, rosErr := parseDomainID(c.variables.getenv(ros.Source))
	for _, s := range sections {
		for _, written := range s.ids {
			// A faulty id is reported when its section is checked.
			if id, err := c.readID(written); err == nil && id.IsSet {
				if rosID.IsSet && rosID != id {
					c.warnf(written.origin, "this Id selects domain %d, although ROS_DOMAIN_ID is %d", id.Value, rosID.Value)
				}
				return chosenDomain{id.Value, written.origin}
			}
		}
	}
	if rosErr != nil && c.variables.getenv(ros.Source) != "" {
		c.errorf(ros, "%v", rosErr)
	}
	return chosenDomain{rosID.Value, ros}
}

// checkSections checks and layers the sections for one domain. As in Cyclone, the
// others may hold anything.
func (c *checker) checkSections(sections []section, domain rtps.DomainID) {
	c.variables.domain = fmt.Sprint(domain)
	applied := 0
	for _, s := range sections {
		if c.sectionID(s).Or(domain) == domain {
			c.checkSection(s)
			applied++
		}
	}
	if applied == 0 && len(sections) > 0 {
		c.warnf(sections[0].ids[0].origin, "no Domain element applies to domain %d, so it has the default configuration", domain)
	}
}

// sectionID returns the domain that a section is for, unset if it is for any.
func (c *checker) sectionID(s section) (id Setting[rtps.DomainID]) {
	for _, written := range s.ids {
		next, err := c.readID(written)
		switch {
		case err != nil:
			c.errorf(written.origin, "Domain Id: %v", err)
		case id.IsSet && next.IsSet && id != next:
			c.errorf(written.origin, "Domain Id is both %d and %d", id.Value, next.Value)
		case next.IsSet:
			id = next
		}
	}
	return id
}

func (c *checker) readID(written writtenID) (Setting[rtps.DomainID], error) {
	text, err := c.variables.expand(written.text)
	if err != nil || strings.EqualFold(strings.TrimSpace(text), "any") {
		return Setting[rtps.DomainID]{}, err
	}
	return parseDomainID(text)
}

func parseDomainID(text string) (Setting[rtps.DomainID], error) {
	id, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil || id == math.MaxUint32 {
		return Setting[rtps.DomainID]{}, fmt.Errorf("%.40q is not a domain number", text)
	}
	return set(rtps.DomainID(id)), nil
}
