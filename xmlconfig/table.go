package xmlconfig

import (
	"slices"
	"strings"
)

// An option is an entry of the table: a value, a group of options, or an old name.
type option struct {
	// path is relative to Domain, as in "Discovery/Peers/Peer[@Address]". The
	// groups on it need entries only if there is something to say about them.
	path string
	help string
	// value is nil for a group.
	value valueType
	// def is the default, as a user would write it.
	def string
	// tuned says that def is only Cyclone's default. The option is stored in a
	// Setting, and the runtime chooses when it is unset.
	tuned bool
	// verdict is the group's if there is none, and honoured if that has none.
	verdict verdict

	list      bool           // the element may repeat, and its items add up
	startItem func(*builder) // runs before the values of each item are stored
	required  bool           // in each item of its list
	addsUp    bool           // a later source's value does not replace an earlier one

	movedTo string
	own     bool // Gyre's addition, with all below it
	// secret says whether a value must be masked. It runs after that is stored.
	secret func(b *builder, text string) bool

	name      string
	attribute bool
	parent    *option
	children  []*option
}

// A verdict says what Gyre does with an option, and why if it is not honoured.
type verdict struct {
	kind   verdictKind
	reason string
}

type verdictKind uint8

const (
	isHonoured  verdictKind = iota
	isNotNeeded             // it cannot matter to Gyre
	isFallback              // the same data gets through without it
	isRefused               // ignoring it is unsafe, or changes who talks to whom
)

func notNeeded(reason string) verdict { return verdict{isNotNeeded, reason} }

// The table is a tree of options, rooted at Domain.
type table struct {
	root   *option
	all    []*option // groups before their members
	byPath map[string]*option
}

func newTable() *table {
	options := slices.Concat(
		generalOptions(), interfaceOptions(), discoveryOptions(), compatibilityOptions(), partitioningOptions(),
		reliabilityOptions(), internalOptions(), cycloneMachineryOptions(), tcpOptions(), tracingOptions(),
		pluginOptions(), telemetryOptions(), securityOptions(), sharedMemoryOptions())
	t := &table{root: &option{}, byPath: make(map[string]*option, len(options))}
	for i := range options {
		t.add(&options[i])
	}
	return t
}

func (t *table) add(opt *option) {
	var parentPath string
	parentPath, opt.name, opt.attribute = splitPath(opt.path)
	opt.parent = t.root
	if parentPath != "" {
		if t.byPath[parentPath] == nil {
			t.add(&option{path: parentPath})
		}
		opt.parent = t.byPath[parentPath]
	}
	opt.own = opt.own || opt.parent.own
	opt.parent.children = append(opt.parent.children, opt)
	t.all = append(t.all, opt)
	t.byPath[opt.path] = opt
}

func splitPath(path string) (parent, name string, attribute bool) {
	if parent, name, attribute = strings.Cut(path, "[@"); attribute {
		return parent, strings.TrimSuffix(name, "]"), true
	}
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:], false
}

// named returns the options with a name, wherever they are.
func (t *table) named(name string) (found []*option) {
	for _, opt := range t.all {
		if opt.movedTo == "" && strings.EqualFold(opt.name, name) {
			found = append(found, opt)
		}
	}
	return found
}

// matches returns the children that a name can stand for.
func (o *option) matches(name string, attribute, mayAbbreviate bool) []*option {
	var preferred, others []*option
	for _, child := range o.children {
		switch {
		case child.attribute != attribute:
		case strings.EqualFold(child.name, name):
			return []*option{child}
		case !mayAbbreviate || !hasPrefixFold(child.name, name):
		case child.own || child.movedTo != "":
			// These must not make an abbreviation ambiguous that works in Cyclone.
			others = append(others, child)
		default:
			preferred = append(preferred, child)
		}
	}
	if len(preferred) > 0 {
		return preferred
	}
	return others
}

// current returns the children that are not old names.
func (o *option) current() []*option {
	return slices.DeleteFunc(slices.Clone(o.children), func(child *option) bool { return child.movedTo != "" })
}

// judge returns the entry whose verdict covers o: o itself, or a group above it.
func (o *option) judge() *option {
	for judge := o; judge != nil; judge = judge.parent {
		if judge.verdict.kind != isHonoured {
			return judge
		}
	}
	return o
}

func (o *option) inList() bool { return o != nil && (o.list || o.parent.inList()) }

// defaultValue returns the value of an unset option, if it has one.
func (o *option) defaultValue() (v value, ok bool) {
	if o.value == nil || o.required {
		return value{}, false
	}
	v, err := o.value.read(o.def)
	return v, err == nil
}

// namesOf returns the names of options, with "@" before those of attributes.
func namesOf(options []*option) []string {
	names := make([]string, len(options))
	for i, opt := range options {
		names[i] = opt.name
		if opt.attribute {
			names[i] = "@" + opt.name
		}
	}
	return names
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}
