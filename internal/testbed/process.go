package testbed

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Patience bounds the wait for anything that should happen promptly. It is long
// because only a failing test spends it.
const Patience = 30 * time.Second

// Command is [exec.Command] without the variables through which the user's own
// DDS and telemetry settings would reach the program. Append to Env to set any.
func Command(name string, args ...string) *exec.Cmd {
	path, _ := lookPath(name) // Start reports a program that is missing.
	cmd := exec.Command(path, args...)
	users := regexp.MustCompile(`^(CYCLONEDDS_|FASTRTPS_|FASTDDS_|ROS_|OTEL_|GYRE_URI=|GYRE_PLUGIN_PATH=)`)
	cmd.Env = slices.DeleteFunc(os.Environ(), users.MatchString)
	return cmd
}

// A Process is a program that runs on a host.
type Process struct {
	t      TB
	host   string
	cmd    *exec.Cmd
	output output
	exited chan struct{}
}

// Start starts cmd on the host, and collects its output. The program is killed
// at the end of the test, and the end of its output logged if the test failed.
func (h *Host) Start(cmd *exec.Cmd) *Process {
	h.t.Helper()
	p := h.launch(cmd)
	h.t.Cleanup(func() {
		if h.t.Failed() {
			h.t.Logf("%s:\n%s", p, p.output.tail())
		}
	})
	return p
}

func (h *Host) launch(cmd *exec.Cmd) *Process {
	h.t.Helper()
	p := &Process{t: h.t, host: h.name, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = p.output.open()
	cmd.WaitDelay = time.Second // A child of the program may hold the pipes open.
	joinProcessGroup(cmd, h.group)
	h.Do(cmd.Start)
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // The outcome is in ProcessState.
	}()
	h.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		<-p.exited
	})
	return p
}

// String returns the command line and the host.
func (p *Process) String() string {
	words := append([]string{filepath.Base(p.cmd.Path)}, p.cmd.Args[1:]...)
	return fmt.Sprintf("`%s` on %s", strings.Join(words, " "), p.host)
}

// Stdout returns the standard output so far.
func (p *Process) Stdout() string { return p.output.stdout.String() }

// Stderr returns the standard error so far.
func (p *Process) Stderr() string { return p.output.stderr.String() }

// AwaitLine waits for a line of either output that matches the regular
// expression, and returns the match and its groups. Each call goes on from the
// line that the last one found. The test fails if the program ends first, or
// after [Patience].
func (p *Process) AwaitLine(pattern string) []string {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	timeout := time.After(Patience)
	for exited := false; ; {
		if match := p.output.find(re); match != nil {
			return match
		}
		if exited {
			p.t.Fatalf("%s ended (%v) without a line that matches %q", p, p.cmd.ProcessState, pattern)
		}
		select {
		case <-p.output.grew:
		case <-p.exited:
			exited = true
		case <-timeout:
			p.t.Fatalf("%s printed no line that matches %q within %v", p, pattern, Patience)
		}
	}
}

// SkipLines makes AwaitLine pass over all that has been printed so far.
func (p *Process) SkipLines() { p.output.skip() }

// Wait returns the exit status, or -1 if a signal ended the program. The test
// fails if the program still runs after limit.
func (p *Process) Wait(limit time.Duration) int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(limit):
		p.t.Fatalf("%s still runs after %v", p, limit)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends the program a signal, unless it has ended.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Fatalf("signal %s: %v", p, err)
	}
}

// Stop interrupts the program, and returns its exit status.
func (p *Process) Stop() int {
	p.t.Helper()
	p.Signal(os.Interrupt)
	return p.Wait(Patience)
}
