package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// reapTimeout bounds the wait for the end of a process that is killed or dying.
const reapTimeout = time.Second

// A process is a plugin's program while it runs.
type process struct {
	path   string
	cmd    *exec.Cmd
	output *output
	// sealed says that it runs from a copy whose checksum cannot change.
	sealed bool
	// lifeline is the standard input. Its end tells the plugin to exit, and the
	// system ends it if the host dies.
	lifeline io.Closer
	// greeting gets the first line of the standard output, and is closed at the exit.
	greeting chan string
	// exited ends once the process has, and its output has been read.
	exited context.Context
}

// startProcess runs a program with env and little else from the environment.
func startProcess(prog program, env []string, out *output) (*process, error) {
	p := &process{path: prog.path, cmd: exec.Command(prog.path), output: out, greeting: make(chan string, 1)}
	image, err := prog.pin(p.cmd)
	if err != nil {
		return nil, err
	}
	if p.sealed = image != nil; p.sealed {
		defer image.Close()
	}
	// Scripts need the first to find their interpreter, and Windows the second to open sockets.
	for _, name := range []string{"PATH", "SYSTEMROOT"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	p.cmd.Env = env

	stdout, stderr := &lineWriter{}, &lineWriter{handle: out.stderr}
	stdout.handle = func(line []byte) {
		p.greeting <- string(line)
		stdout.handle = out.stdout
	}
	p.cmd.Stdout, p.cmd.Stderr = stdout, stderr
	p.cmd.WaitDelay = reapTimeout / 4 // a child of the plugin may hold the pipes open
	ownGroup(p.cmd)
	dieWithHost(p.cmd)

	if p.lifeline, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	var markExited context.CancelFunc
	p.exited, markExited = context.WithCancel(context.Background())
	started := make(chan error)
	go func() {
		defer markExited()
		// To Linux the parent is a thread, which another goroutine could end.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.cmd.Start()
		if started <- err; err != nil {
			return
		}
		_ = p.cmd.Wait() // ProcessState has the outcome
		killGroup(p.cmd.Process)
		stdout.flush()
		stderr.flush()
		close(p.greeting)
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("cannot be run (is it a program for this system?): %w", err)
	}
	return p, nil
}

// awaitExit reports whether the process ends before ctx does.
func (p *process) awaitExit(ctx context.Context) bool {
	select {
	case <-p.exited.Done():
	case <-ctx.Done():
	}
	return p.exited.Err() != nil
}

func (p *process) exitsSoon() bool {
	ctx, cancel := within(context.Background(), reapTimeout)
	defer cancel()
	return p.awaitExit(ctx)
}

func (p *process) kill() {
	if p.exited.Err() == nil {
		killGroup(p.cmd.Process)
		p.exitsSoon() // one that is stuck in the kernel is left to the system
	}
}

// stop asks the process to exit, and reports if it does not do so cleanly and in time.
func (p *process) stop(ctx context.Context) error {
	_ = p.lifeline.Close() // it is closed already if the process has exited
	if !p.awaitExit(ctx) {
		return p.withLastWords(errors.New("did not exit when asked, and was killed"))
	}
	if state := p.cmd.ProcessState; state == nil || !state.Success() {
		return p.obituary()
	}
	return nil
}

// obituary describes the end of a process that has exited.
func (p *process) obituary() error {
	return p.withLastWords(fmt.Errorf("%s ended (%s)", p.path, p.cmd.ProcessState))
}

func (p *process) withLastWords(err error) error {
	if words := p.output.lastWords(); words != "" {
		return fmt.Errorf("%w; its standard error ends:\n%s", err, words)
	}
	return err
}
