// Package scaffold writes a Go module with a small working plugin.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"text/template"
)

//go:embed templates
var templates embed.FS

// A Plugin is one that is yet to be written.
type Plugin struct {
	// Kind is "transport", "discovery" or "qos".
	Kind, Name string
}

// Check refuses a kind that does not exist, and a name that does not suit a
// file, a module and an XML attribute alike.
func (p Plugin) Check() error {
	switch {
	case p.Kind != "transport" && p.Kind != "discovery" && p.Kind != "qos":
		return fmt.Errorf("unknown KIND %q; want transport, discovery or qos", p.Kind)
	case !regexp.MustCompile(`^[a-z][a-z0-9]*(-[a-z0-9]+)*$`).MatchString(p.Name) || len(p.Name) > 40:
		return fmt.Errorf("the NAME %q must be up to 40 lower-case letters, digits and single hyphens within, and start with a letter", p.Name)
	case p.Kind == "transport" && p.Name == "builtin", p.Kind == "discovery" && p.Name == "spdp":
		return fmt.Errorf("the NAME %q stands for Gyre's own %s; choose another", p.Name, p.Kind)
	}
	return nil
}

// Program is the name of the module, and so of the program that it builds.
func (p Plugin) Program() string { return "gyre-" + p.Kind + "-" + p.Name }

// LocatorKind follows from the name, so that two new transports can run side by side.
func (p Plugin) LocatorKind() string {
	return fmt.Sprintf("%#08x", 0x02000000|crc32.ChecksumIEEE([]byte(p.Name))>>8)
}

// Write makes the folder dir, which must not exist, and puts the module in it.
func (p Plugin) Write(dir string, gyre Source) error {
	files, err := gyre.moduleFiles(p.Program())
	if err != nil {
		return err
	}
	parsed, err := template.ParseFS(templates, "templates/*")
	if err != nil {
		return err
	}
	for name, source := range map[string]string{"main.go": p.Kind + ".go.tmpl", "main_test.go": "test.go.tmpl", "gyre.xml": "gyre.xml.tmpl"} {
		var text bytes.Buffer
		if err := parsed.ExecuteTemplate(&text, source, p); err != nil {
			return err
		}
		files[name] = text.Bytes()
	}

	if err := os.Mkdir(dir, 0o777); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is left as it is; choose another NAME or --dir", dir)
	} else if err != nil {
		return err
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o666); err != nil {
			return errors.Join(err, os.RemoveAll(dir))
		}
	}
	return nil
}

// NextSteps says what to do with the module in dir.
func (p Plugin) NextSteps(dir string, gyre Source) string {
	from, fetch := "the checkout in "+gyre.Checkout, ""
	if gyre.Checkout == "" {
		from, fetch = "Gyre "+gyre.Version, "  go mod tidy\n"
	}
	return fmt.Sprintf(`Wrote %[1]s, which builds against %[2]s. Next:

  cd %[1]s
%[3]s  go test
  go build
  gyre plugin check ./%[4]s
  gyre perf sub --config gyre.xml --count 1000 &
  gyre perf pub --config gyre.xml --count 1000
`, dir, from, fetch, p.Program())
}
