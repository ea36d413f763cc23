package xmlconfig

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
)

type env map[string]string

func (e env) get(name string) string { return e[name] }

// files is a file system in memory.
type files map[string]string

func (f files) read(name string) ([]byte, error) {
	text, ok := f[name]
	if !ok {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return []byte(text), nil
}

// loadInline loads a source list, whose problems are placed in "inline-1".
func loadInline(list string, vars env) (*Config, error) {
	return load(Request{Sources: []string{list}, Getenv: vars.get}, files{}.read)
}

// loadFile loads text as the file "a.xml".
func loadFile(text string) (*Config, error) {
	return load(Request{Sources: []string{"a.xml"}, Getenv: env{}.get}, files{"a.xml": text}.read)
}

func mustLoadInline(t *testing.T, list string) *Config {
	t.Helper()
	config, err := loadInline(list, nil)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func inDomain(body string) string { return "<CycloneDDS><Domain>" + body + "</Domain></CycloneDDS>" }

// summary returns "Path=value" for each entry, separated by spaces.
func summary(c *Config) string {
	var pairs []string
	for _, e := range c.Entries() {
		pairs = append(pairs, e.Path+"="+e.Value)
	}
	return strings.Join(pairs, " ")
}

func lines(text string) []string { return slices.Collect(strings.Lines(text)) }

// wantProblems checks that text has one line for each wanted fragment, in order.
func wantProblems(t *testing.T, text string, fragments ...string) {
	t.Helper()
	if !slices.EqualFunc(lines(text), fragments, strings.Contains) {
		t.Errorf("got problems\n%s\nwant\n%s", text, strings.Join(fragments, "\n"))
	}
}

func wantErrors(t *testing.T, err error, fragments ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got no error, want %q", fragments)
	}
	wantProblems(t, err.Error(), fragments...)
}

func wantWarnings(t *testing.T, c *Config, fragments ...string) {
	t.Helper()
	wantProblems(t, Problems(c.Warnings).Error(), fragments...)
}
