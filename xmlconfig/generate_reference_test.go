package xmlconfig

import (
	"fmt"
	"strings"
)

const referenceIntroduction = `# Options

Every option under ` + "`CycloneDDS/Domain`" + `. [Configuration](configuration.md) has the syntax of sizes and durations, and ` + "`gyre config explain PATH`" + ` prints one entry with its range.

An option is honoured unless its entry, or that of its group, says otherwise. A default marked † is Cyclone's: while the option is unset, Gyre chooses by itself.
`

func referenceOf(t *table) string {
	page := fmt.Appendf(nil, "<!-- %s -->\n%s", generatedNotice, referenceIntroduction)
	for _, group := range t.root.current() {
		page = fmt.Appendf(page, "\n## %s\n\n", group.name)
		if meaning := meaningOf(group); meaning != "" {
			page = fmt.Appendf(page, "%s\n\n", meaning)
		}
		page = appendRows(append(page, "| Option | Type | Default | Meaning |\n| --- | --- | --- | --- |\n"...), group, group.path)
	}
	page = append(page, "\n## Old names\n\nThey work, with a warning.\n\n| Old | Now |\n| --- | --- |\n"...)
	for _, opt := range t.all {
		if opt.movedTo != "" {
			page = fmt.Appendf(page, "| `%s` | `%s` |\n", opt.path, opt.movedTo)
		}
	}
	return string(page)
}

func appendRows(page []byte, group *option, top string) []byte {
	for _, opt := range group.current() {
		if opt.help != "" {
			name := strings.TrimPrefix(opt.path, top+"/")
			page = fmt.Appendf(page, "| `%s` | %s | %s | %s |\n", name, briefType(opt), briefDefault(opt), meaningOf(opt))
		}
		page = appendRows(page, opt, top)
	}
	return page
}

func meaningOf(opt *option) string {
	text := strings.NewReplacer("|", `\|`, "*", `\*`).Replace(opt.help)
	if opt.own && !opt.parent.own {
		text += " Only Gyre has this."
	}
	switch v := opt.verdict; v.kind {
	case isHonoured:
	case isRefused:
		text += " **Refused:** " + v.reason + "."
	default:
		text += " **Not needed:** " + v.reason + "."
	}
	return text
}

// briefType leaves out the lists of units, and ranges that are only the type's.
func briefType(opt *option) string {
	name := "a group"
	if opt.value != nil {
		name = strings.NewReplacer(
			size().name, "a size", " in B, kB, KiB, MB, MiB, GB or GiB", "", durationName, "a duration",
			anyInt32().name, "an integer", anyUint32().name, "a count",
		).Replace(opt.value.String())
	}
	if opt.list {
		name += "; may be repeated"
	}
	return name
}

func briefDefault(opt *option) string {
	switch {
	case opt.required:
		return "required"
	case opt.def == "":
		return ""
	case opt.tuned:
		return "`" + opt.def + "` †"
	}
	return "`" + opt.def + "`"
}
