package main

import (
	"fmt"
	"os"
	"slices"
)

// A scope stands in for the test that a testbed belongs to. Whatever would end
// the test ends the program.
type scope struct {
	cleanups []func()
	failed   bool
}

func (*scope) Helper()            {}
func (s *scope) Cleanup(f func()) { s.cleanups = append(s.cleanups, f) }
func (s *scope) Failed() bool     { return s.failed }

func (*scope) Logf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "bench: "+format+"\n", args...)
}

func (s *scope) Skipf(format string, args ...any) { s.Fatalf(format, args...) }

func (s *scope) Fatalf(format string, args ...any) {
	s.Logf(format, args...)
	s.failed = true
	s.close()
	os.Exit(1)
}

func (s *scope) close() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}
