package peers

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

// A Puppet is a process that does as it is told. A command that fails, or takes
// longer than [testbed.Patience], fails the test.
type Puppet struct {
	*testbed.Process
	t         testing.TB
	input     io.WriteCloser
	endpoints int
	pending   int // commands whose answers have not been read
}

// Start starts the product's puppet with one participant.
func (p *Product) Start(t testing.TB, host *testbed.Host, config Config) *Puppet {
	t.Helper()
	cmd := p.Command(t, config)
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	puppet := &Puppet{Process: host.Start(cmd), t: t, input: input}
	puppet.AddParticipant()
	return puppet
}

// Send gives a command without waiting for it. The next call of [Puppet.Do] or
// [Puppet.Try] does that.
func (p *Puppet) Send(words ...any) {
	p.t.Helper()
	if _, err := fmt.Fprintln(p.input, words...); err != nil {
		p.t.Fatalf("%s: %v", p, err)
	}
	p.pending++
}

// Try gives a command that may fail, and returns its result.
func (p *Puppet) Try(words ...any) (result string, err error) {
	p.t.Helper()
	p.Send(words...)
	for p.pending > 1 {
		if _, err := p.answer(); err != nil {
			p.t.Fatalf("%s: an earlier command: %v", p, err)
		}
	}
	return p.answer()
}

func (p *Puppet) answer() (result string, err error) {
	p.t.Helper()
	match := p.AwaitLine(`^(done|failed) (.*)`)
	p.pending--
	if match[1] == "failed" {
		return "", errors.New(match[2])
	}
	return match[2], nil
}

// Do gives a command, and returns its result.
func (p *Puppet) Do(words ...any) string {
	p.t.Helper()
	result, err := p.Try(words...)
	if err != nil {
		p.t.Fatalf("%s: %v: %v", p, words, err)
	}
	return result
}

// AddParticipant creates a participant, which owns the endpoints that follow.
func (p *Puppet) AddParticipant() {
	p.t.Helper()
	p.Do("participant")
}

// Leave makes the puppet say goodbye, and waits until it has exited.
func (p *Puppet) Leave() {
	p.t.Helper()
	_ = p.input.Close() // Wait reports a puppet that goes on.
	if status := p.Wait(testbed.Patience); status != 0 {
		p.t.Fatalf("%s: exit status %d", p, status)
	}
}
