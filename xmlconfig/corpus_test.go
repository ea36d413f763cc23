package xmlconfig

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// corpus is an optional folder beside the checkout. It holds other people's
// files, which are not part of the project.
const corpus = "../../shared"

func readCorpusLines(t *testing.T, name string) []string {
	data, err := os.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")
}

func readCorpusEnv(t *testing.T, file string) env {
	vars := env{}
	for _, line := range readCorpusLines(t, file) {
		name, value, _ := strings.Cut(line, "=")
		vars[name] = value
	}
	return vars
}

// Beside each NAME.xml, NAME.expected says how Cyclone reads it under the
// variables in NAME.env.
func TestRealFilesReadAsInCyclone(t *testing.T) {
	files, err := filepath.Glob(corpus + "/configs/*.xml")
	if err != nil || len(files) == 0 {
		t.Skipf("no public configurations in %s/configs", corpus)
	}
	for _, file := range files {
		base := strings.TrimSuffix(file, ".xml")
		t.Run(filepath.Base(base), func(t *testing.T) {
			vars := readCorpusEnv(t, base+".env")
			want := readCorpusLines(t, base+".expected")
			config, err := Load(Request{Sources: []string{file}, Getenv: vars.get})
			if strings.HasPrefix(want[0], "rejected") {
				if problems, ok := errors.AsType[Problems](err); !ok || problems[0].Origin.Line == 0 {
					t.Fatalf("got error %v, want one with a position, as the file is %s", err, want[0])
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			got := []string{"accepted"}
			if config.Domain != 0 {
				got = append(got, fmt.Sprint("domain ", config.Domain))
			}
			for _, e := range config.Entries() {
				got = append(got, e.Path+"\t"+e.Value)
			}
			if !slices.Equal(got, want) {
				t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
			}
		})
	}
}

func TestTableHasEveryCycloneOption(t *testing.T) {
	rows := readCorpusLines(t, corpus+"/reference/cyclone-options.tsv")
	if rows == nil {
		t.Skipf("no list of Cyclone's options in %s/reference", corpus)
	}
	table := newTable()
	for _, row := range rows[1:] {
		path, _, _ := strings.Cut(row, "\t")
		isLayout := strings.HasPrefix(path, "/") || path == "Id"
		if table.byPath[path] == nil && !isLayout && !strings.Contains(row, "not compiled in") {
			t.Errorf("%s is missing", path)
		}
	}
}
