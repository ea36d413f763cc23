package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	pluginrunner "github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

const (
	startTimeout = 10 * time.Second // from the launch to the end of Open
	callTimeout  = 5 * time.Second
	stopTimeout  = 3 * time.Second
)

// A child is one launch of a plugin of any kind.
type child struct {
	process *process
	client  *plugin.Client
	conn    *grpc.ClientConn
	// socketDir is the private folder that go-plugin makes for the socket.
	socketDir string

	// alive ends when the process does, or is given up.
	alive  context.Context
	giveUp context.CancelFunc
}

// launch starts a plugin, and checks that it is of the kind and knows the params.
func launch(ctx context.Context, path string, kind pluginv1.Kind, params map[string]string, log *slog.Logger) (*child, error) {
	c := &child{}
	c.alive, c.giveUp = context.WithCancel(context.Background())
	defer context.AfterFunc(ctx, c.giveUp)()

	err := c.connect(ctx, path, &output{log: log})
	if err == nil {
		err = c.describe(ctx, kind, params)
	}
	// One connection is all there will be, and a killed host could not tidy up.
	_ = os.RemoveAll(c.socketDir)
	if err != nil {
		c.release()
		return nil, err
	}
	return c, nil
}

func (c *child) connect(ctx context.Context, path string, out *output) error {
	config := protocol.ClientConfig()
	config.SkipHostEnv = true
	config.Logger = hclog.NewNullLogger()
	config.SyncStdout, config.SyncStderr = &lineWriter{handle: out.stdout}, &lineWriter{handle: out.stderr}
	config.RunnerFunc = func(_ hclog.Logger, template *exec.Cmd, socketDir string) (_ pluginrunner.Runner, err error) {
		c.socketDir = socketDir
		if c.process, err = startProcess(path, template.Env, out); err != nil {
			return nil, err
		}
		context.AfterFunc(c.process.exited, c.giveUp)
		greeting, err := c.awaitGreeting(ctx)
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
		return "", p.withLastWords(fmt.Errorf("%s %w", p.cmd.Path, err))
	}
	return line, nil
}

func (c *child) describe(ctx context.Context, kind pluginv1.Kind, params map[string]string) error {
	description, err := pluginv1.NewPluginServiceClient(c.conn).Describe(ctx, &pluginv1.DescribeRequest{})
	switch {
	case status.Code(err) == codes.Unimplemented:
		return fmt.Errorf("%s is a plugin, but not one for Gyre", c.process.cmd.Path)
	case err != nil:
		return c.explain(ctx, err)
	case description.GetKind() != kind:
		return fmt.Errorf("%s is a plugin of kind %s, not %s", c.process.cmd.Path, description.GetKind(), kind)
	}
	return checkParams(params, description.GetParams())
}

// explain turns the error of a call into its cause.
func (c *child) explain(ctx context.Context, err error) error {
	result, fromCall := status.FromError(err)
	code := result.Code()
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		<-ctx.Done() // gRPC can notice first
	}
	switch {
	case !fromCall:
		return err
	case ctx.Err() != nil:
		return c.unanswered(ctx)
	case (code == codes.Unavailable || code == codes.Canceled) && c.process.exitsSoon():
		return c.process.obituary()
	case code == codes.Unimplemented:
		return fmt.Errorf("%w: %.2000s", errors.ErrUnsupported, result.Message())
	default:
		return fmt.Errorf("%.2000s", result.Message())
	}
}

func (c *child) unanswered(ctx context.Context) error {
	return c.process.withLastWords(fmt.Errorf("%s did not answer: %w", c.process.cmd.Path, context.Cause(ctx)))
}

// release kills the process if need be, and frees all that belongs to it.
func (c *child) release() {
	if c.process != nil {
		c.process.kill()
	}
	c.giveUp()
	c.client.Kill() // by now it has nothing to wait for
}

// within bounds ctx, and gives the limit as the cause.
func within(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, limit, fmt.Errorf("%w after %s", context.DeadlineExceeded, limit))
}
