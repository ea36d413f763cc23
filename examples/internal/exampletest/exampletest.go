// Package exampletest runs an example's test binary as the example itself, which
// spares a build.
package exampletest

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

const asProgram = "GYRE_TEST_AS_EXAMPLE"

// Main is the body of an example's TestMain.
func Main(m *testing.M, main func()) {
	Divert(main)
	m.Run()
}

// Divert runs main and exits, if this process was started as the example.
func Divert(main func()) {
	if os.Getenv(asProgram) != "" {
		main()
		os.Exit(0)
	}
}

// Command returns how to start the example.
func Command(args ...string) *exec.Cmd {
	cmd := testbed.Command(os.Args[0], args...)
	cmd.Env = append(cmd.Env, asProgram+"=1")
	return cmd
}

// A Domain is processes that meet each other on loopback, and nobody else.
type Domain struct {
	t      *testing.T
	config string
	env    []string
}

// NewDomain gives the examples' configuration a tag of its own.
func NewDomain(t *testing.T) Domain {
	t.Helper()
	d := Domain{t: t, config: filepath.Join(t.TempDir(), "loopback.xml")}
	shipped, err := os.ReadFile("../loopback.xml")
	if err == nil {
		err = os.WriteFile(d.config, bytes.Replace(shipped, []byte("<Tag>"), []byte("<Tag>"+rand.Text()), 1), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// With returns the same domain, whose programs have these variables too.
func (d Domain) With(env ...string) Domain {
	d.env = slices.Concat(d.env, env)
	return d
}

// A Program is a running example. It is killed when the test ends.
type Program struct {
	t      *testing.T
	cmd    *exec.Cmd
	output *bufio.Reader
	Stdin  io.WriteCloser
}

// Start runs the example.
func (d Domain) Start(args ...string) *Program {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.t.Context(), testbed.Patience)
	p := &Program{t: d.t, cmd: exec.CommandContext(ctx, os.Args[0], args...)}
	p.cmd.Env = slices.Concat(Command().Env, []string{"CYCLONEDDS_URI=" + d.config}, d.env)
	output, err := p.cmd.StdoutPipe()
	if p.cmd.Stderr = p.cmd.Stdout; err == nil {
		p.Stdin, err = p.cmd.StdinPipe()
	}
	if err == nil {
		err = p.cmd.Start()
	}
	d.t.Cleanup(func() {
		cancel()
		_ = p.cmd.Wait() // it was killed, or has been waited for
	})
	if err != nil {
		d.t.Fatal(err)
	}
	p.output = bufio.NewReader(output)
	return p
}

// Prints waits for the next lines of output.
func (p *Program) Prints(lines ...string) {
	p.t.Helper()
	for _, want := range lines {
		if got, _ := p.output.ReadString('\n'); got != want+"\n" {
			p.t.Fatalf("%v printed %q, want %q", p.cmd.Args[1:], got, want)
		}
	}
}

// Exits waits for the last lines of output, and the exit status.
func (p *Program) Exits(status int, lines ...string) {
	p.t.Helper()
	p.Prints(lines...)
	rest, _ := io.ReadAll(p.output)
	if err := p.cmd.Wait(); p.cmd.ProcessState.ExitCode() != status || len(rest) > 0 {
		p.t.Fatalf("%v went on to print %q and ended with %v, want status %d", p.cmd.Args[1:], rest, err, status)
	}
}
