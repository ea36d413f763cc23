package testbed

import (
	"io"
	"regexp"
	"strings"
	"sync"
)

// output collects what a program prints, both stream by stream and as lines in
// their order of arrival.
type output struct {
	grew chan struct{}

	mu             sync.Mutex
	stdout, stderr stream
	lines          []string
	searched       int // how many lines find has passed
}

type stream struct {
	output    *output
	text      strings.Builder
	lineStart int // where in text the unfinished line begins
}

func (o *output) open() (stdout, stderr io.Writer) {
	o.grew = make(chan struct{}, 1)
	o.stdout.output, o.stderr.output = o, o
	return &o.stdout, &o.stderr
}

// find returns the submatches in the next line that matches, or nil.
func (o *output) find(re *regexp.Regexp) []string {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.searched < len(o.lines) {
		line := o.lines[o.searched]
		o.searched++
		if match := re.FindStringSubmatch(line); match != nil {
			return match
		}
	}
	return nil
}

func (o *output) skip() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.searched = len(o.lines)
}

func (o *output) tail() string {
	const length = 60
	o.mu.Lock()
	defer o.mu.Unlock()
	return strings.Join(o.lines[max(0, len(o.lines)-length):], "\n")
}

func (s *stream) Write(b []byte) (int, error) {
	o := s.output
	o.mu.Lock()
	defer o.mu.Unlock()
	s.text.Write(b)
	for {
		line, _, complete := strings.Cut(s.text.String()[s.lineStart:], "\n")
		if !complete {
			break
		}
		o.lines = append(o.lines, line)
		s.lineStart += len(line) + 1
	}
	select {
	case o.grew <- struct{}{}:
	default:
	}
	return len(b), nil
}

func (s *stream) String() string {
	s.output.mu.Lock()
	defer s.output.mu.Unlock()
	return s.text.String()
}
