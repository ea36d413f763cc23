package xmlconfig

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

// An Entry is the value of one option, for display. Secrets in it are masked.
type Entry struct {
	// Path is relative to Domain, as in "Discovery/Peers/Peer[@Address]".
	Path string
	// Value has sizes in bytes, durations in nanoseconds and keywords in lower case.
	Value string
	// Display is the value as one would write it, with a unit.
	Display string
	// Origin is where it was set. For a default, its Source says what kind that is.
	Origin Origin
	// Overrode is the origin of the value that this one replaced, else zero.
	Overrode Origin
}

// Entries returns the options that the sources set, in the order of reading.
func (c *Config) Entries() []Entry {
	var entries []Entry
	for _, a := range c.assignments {
		if !a.StartsItem {
			entries = append(entries, Entry{a.Path, a.Normal, a.Display, a.Origin, a.Overrode})
		}
	}
	return entries
}

// Differences returns the paths of the options that two configurations do not
// set alike, in alphabetical order.
func (c *Config) Differences(other *Config) []string {
	values := map[string][2][]string{}
	for i, config := range []*Config{c, other} {
		for _, a := range config.assignments {
			if both := values[a.Path]; !a.StartsItem {
				both[i] = append(both[i], a.Normal+string(a.Digest[:]))
				values[a.Path] = both
			}
		}
	}
	maps.DeleteFunc(values, func(_ string, both [2][]string) bool { return slices.Equal(both[0], both[1]) })
	return slices.Sorted(maps.Keys(values))
}

// Defaults returns the options that the sources leave unset, other than those of
// list items.
func (c *Config) Defaults() []Entry {
	var entries []Entry
	for _, opt := range newTable().all {
		isSet := slices.ContainsFunc(c.assignments, func(a assignment) bool { return a.Path == opt.path })
		v, hasDefault := opt.defaultValue()
		if isSet || !hasDefault || opt.inList() {
			continue
		}
		kind := "default"
		if opt.tuned {
			kind = "Cyclone's default; Gyre may tune it"
		}
		entries = append(entries, Entry{Path: opt.path, Value: v.normal, Display: v.display, Origin: Origin{Source: kind}})
	}
	return entries
}

// XML returns the options that the sources set as one document, with variables
// expanded and secrets masked.
func (c *Config) XML() (string, error) {
	doc := etree.NewDocument()
	domain := doc.CreateElement("CycloneDDS").CreateElement("Domain")
	domain.CreateAttr("Id", fmt.Sprint(c.Domain))

	latest := map[string]*etree.Element{}
	var element func(path string) *etree.Element
	element = func(path string) *etree.Element {
		if path == "" {
			return domain
		}
		parentPath, name, _ := splitPath(path)
		// A group under an earlier list item does not serve the present one.
		if parent := element(parentPath); latest[path] == nil || latest[path].Parent() != parent {
			latest[path] = parent.CreateElement(name)
		}
		return latest[path]
	}
	for _, a := range c.assignments {
		switch parent, name, attribute := splitPath(a.Path); {
		case a.StartsItem:
			delete(latest, a.Path)
			element(a.Path)
		case attribute:
			element(parent).CreateAttr(name, a.Display)
		default:
			element(a.Path).SetText(a.Display)
		}
	}
	doc.Indent(2)
	return doc.WriteToString()
}

// An Explanation describes an option, or a group of them, in words.
type Explanation struct {
	Path    string
	Meaning string
	Type    string
	Default string // empty for a group
	Verdict string // what Gyre does with it
}

// Explain describes the option at a path. Case does not matter, and the end of a
// path will do if it is unique.
func Explain(path string) (Explanation, error) {
	opt, err := newTable().find(path)
	if err != nil {
		return Explanation{}, err
	}
	return opt.explain(), nil
}

func (o *option) explain() Explanation {
	e := Explanation{Path: o.path, Meaning: cmp.Or(o.help, "A group of options."), Verdict: o.explainVerdict()}
	if o.value == nil {
		e.Type = "a group of " + strings.Join(namesOf(o.current()), ", ")
	} else {
		e.Type, e.Default = o.value.String(), cmp.Or(o.def, "empty")
	}
	switch {
	case o.list:
		e.Type += "; may be repeated"
	case o.required:
		e.Default = "none; it is required"
	case o.tuned:
		e.Default += " in Cyclone DDS; Gyre may tune it when it is unset"
	}
	return e
}

func (o *option) explainVerdict() string {
	switch v := o.judge().verdict; {
	case v.kind == isNotNeeded, v.kind == isFallback:
		return "not needed: " + v.reason
	case v.kind == isRefused:
		return "refused: " + v.reason
	case o.value == nil:
		return "each member has its own verdict"
	case o.own:
		return "honoured; Cyclone DDS rejects it, so keep it in GYRE_URI if the file is shared"
	}
	return "honoured"
}

func (t *table) find(path string) (*option, error) {
	// "A[@b]", "A@b" and "A/@b" all become "/a/b".
	separators := strings.NewReplacer("[@", "/", "/@", "/", "@", "/", "]", "")
	flatten := func(path string) string { return "/" + strings.Trim(separators.Replace(strings.ToLower(path)), "/") }
	wanted := strings.TrimPrefix(strings.TrimPrefix(flatten(path), "/cyclonedds/"), "/")
	wanted = "/" + strings.TrimPrefix(wanted, "domain/")

	var paths []string
	for _, opt := range t.all {
		flat, target := flatten(opt.path), cmp.Or(opt.movedTo, opt.path)
		if flat == wanted {
			return t.byPath[target], nil
		}
		if strings.HasSuffix(flat, wanted) && !slices.Contains(paths, target) {
			paths = append(paths, target)
		}
	}
	switch len(paths) {
	case 0:
		near, _ := nearest(wanted[strings.LastIndexByte(wanted, '/')+1:], t.all)
		return nil, fmt.Errorf("there is no option %q; the nearest is %s", path, cmp.Or(near.movedTo, near.path))
	case 1:
		return t.byPath[paths[0]], nil
	}
	return nil, fmt.Errorf("%q could be %s", path, joinOr(paths))
}
