package xmlconfig

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// A sourceReader turns lists of file names and inline XML into documents.
type sourceReader struct {
	*report
	readFile  func(name string) ([]byte, error)
	documents []*document
	count     int
}

func (r *sourceReader) readAll(req Request) {
	if len(req.Sources) == 0 {
		for _, variable := range []string{"CYCLONEDDS_URI", "GYRE_URI"} {
			r.readList(variable, req.Getenv(variable))
		}
	}
	for i, list := range req.Sources {
		r.readList(fmt.Sprintf("inline-%d", i+1), list)
	}
}

// readList reads a list in the syntax of CYCLONEDDS_URI. The label stands in for
// the file name of its inline items.
func (r *sourceReader) readList(label, list string) {
	if len(list) > maxSourceBytes {
		r.errorf(Origin{Source: label}, "%v", errTooLarge())
		return
	}
	rest := list
	for {
		if rest = strings.TrimLeft(rest, ","+xmlSpace); rest == "" {
			return
		}
		if r.count++; r.count > maxSources {
			r.errorf(Origin{Source: label}, "there are more than %d sources", maxSources)
			return
		}
		if rest[0] != '<' {
			var name string
			name, rest, _ = strings.Cut(rest, ",")
			r.readNamedFile(name)
			continue
		}
		text := mendInline(list, len(list)-len(rest))
		if !r.parse(label, text) {
			return // there is no telling where the next item starts
		}
		rest = list[text.end:]
	}
}

func (r *sourceReader) readNamedFile(name string) {
	data, err := r.readFile(name)
	if path, isURI := strings.CutPrefix(name, "file://"); err != nil && isURI {
		name = path
		data, err = r.readFile(name)
	}
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err // the origin already names the file
		}
		r.sources = append(r.sources, name)
		r.errorf(Origin{Source: name}, "cannot read the configuration: %v", err)
		return
	}
	text, caveat := decode(data)
	if caveat != "" {
		r.warnf(Origin{name, 1, 1}, "%s", caveat)
	}
	r.parse(name, mendFile(text))
}

func (r *sourceReader) parse(source string, text *mended) (ok bool) {
	r.sources = append(r.sources, source)
	doc, problem := parseDocument(source, text)
	if problem != nil {
		r.errorf(problem.Origin, "%s", problem.Message)
		return false
	}
	if doc.root != nil {
		r.documents = append(r.documents, doc)
	} else if !text.inline {
		r.warnf(Origin{source, 1, 1}, "the file has no elements, so it sets nothing")
	}
	return true
}

// readFile is os.ReadFile with a limit, which also stops it on an endless device.
func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxSourceBytes+1))
	if len(data) > maxSourceBytes {
		return nil, errTooLarge()
	}
	return data, err
}

func errTooLarge() error {
	return fmt.Errorf("the source is larger than %d MiB", maxSourceBytes>>20)
}
