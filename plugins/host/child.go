package host

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	pluginrunner "github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// maxParams bounds those that a plugin declares.
const maxParams = 256

// A child is one launch of a plugin of any kind.
type child struct {
	process *process
	client  *plugin.Client
	conn    *grpc.ClientConn
	// socketDir is the private folder that go-plugin makes for the socket.
	socketDir string

	request     *pluginv1.DescribeRequest
	description *pluginv1.DescribeResponse

	// alive ends when the process does, or is given up.
	alive  context.Context
	giveUp context.CancelFunc
	cause  atomic.Pointer[error] // of the first failure

	relaying sync.WaitGroup // its spans
}

// launch starts a plugin, and has it describe itself.
func launch(ctx context.Context, path string, p Plugin, log *slog.Logger) (*child, error) {
	c := &child{request: &pluginv1.DescribeRequest{RecordSpans: p.Observer.Span != nil}}
	c.alive, c.giveUp = context.WithCancel(context.Background())
	defer context.AfterFunc(ctx, c.giveUp)()

	err := c.connect(ctx, program{path, p.SHA256}, newOutput(log))
	if err == nil {
		err = c.describe(ctx)
	}
	// One connection is all there will be, and a killed host could not tidy up.
	_ = os.RemoveAll(c.socketDir)
	if err != nil {
		c.release()
		return nil, err
	}
	if p.Observer.Span != nil {
		c.relaying.Go(func() { c.relaySpans(p.Observer.Span, log) })
	}
	return c, nil
}

func (c *child) connect(ctx context.Context, prog program, out *output) error {
	config := protocol.ClientConfig()
	config.SkipHostEnv = true
	config.Logger = hclog.NewNullLogger()
	config.SyncStdout, config.SyncStderr = &lineWriter{handle: out.stdout}, &lineWriter{handle: out.stderr}
	config.RunnerFunc = func(_ hclog.Logger, template *exec.Cmd, socketDir string) (_ pluginrunner.Runner, err error) {
		c.socketDir = socketDir
		if c.process, err = startProcess(prog, template.Env, out); err != nil {
			return nil, err
		}
		context.AfterFunc(c.process.exited, c.giveUp)
		greeting, err := c.awaitGreeting(ctx)
		if err == nil && !c.process.sealed {
			err = prog.verify(io.Discard) // it may have been replaced meanwhile, and has yet to see a Param
		}
		return runner{c.process, greeting, c.alive}, err
	}
	c.client = plugin.NewClient(config)
	if _, err := c.client.Start(); err != nil {
		return err
	}
	client, err := c.client.Client()
	if err != nil {
		return c.explain(ctx, err)
	}
	c.conn = client.(*plugin.GRPCClient).Conn // the only protocol that is allowed
	return nil
}

func (c *child) awaitGreeting(ctx context.Context) (string, error) {
	p := c.process
	var line string
	select {
	case line = <-p.greeting:
	case <-ctx.Done():
		return "", c.unanswered(ctx)
	}
	if line == "" {
		return "", fmt.Errorf("no handshake: %w", p.obituary())
	}
	if err := checkGreeting(line); err != nil {
		p.kill() // which completes its standard error
		return "", p.withLastWords(fmt.Errorf("%s %w", p.path, err))
	}
	return line, nil
}

func (c *child) describe(ctx context.Context) (err error) {
	c.description, err = pluginv1.NewPluginServiceClient(c.conn).Describe(ctx, c.request)
	switch count := len(c.description.GetParams()); {
	case status.Code(err) == codes.Unimplemented:
		return fmt.Errorf("%s is a plugin, but not one for Gyre", c.process.path)
	case err != nil:
		return c.explain(ctx, err)
	case count > maxParams:
		return fmt.Errorf("%s declares %d Params, and the limit is %d", c.process.path, count, maxParams)
	}
	return nil
}

// fail gives the child up, for its supervisor to kill and replace.
func (c *child) fail(cause error) {
	c.cause.CompareAndSwap(nil, &cause)
	c.giveUp()
}

// failure says why a child is no longer alive.
func (c *child) failure() error {
	if cause := c.cause.Load(); cause != nil {
		return *cause
	}
	if c.process.exited.Err() != nil {
		return c.process.obituary()
	}
	return fmt.Errorf("%s was given up", c.process.path)
}

// stop asks the process to exit, and kills it if it does not do so in time.
func (c *child) stop() error {
	defer c.release()
	ctx, cancel := within(context.Background(), stopTimeout)
	defer cancel()
	return c.process.stop(ctx)
}

// release kills the process if need be, and frees all that belongs to it.
func (c *child) release() {
	if c.process != nil {
		c.process.kill()
		defer c.process.output.lines.report()
	}
	c.giveUp()
	c.client.Kill() // by now it has nothing to wait for
	c.relaying.Wait()
}
