package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// errDown is in the error of a call that a restart may cure.
var errDown = errors.New("it is being restarted")

// largeAnswers raises gRPC's limit to that of discovery, policies and spans.
var largeAnswers = grpc.MaxCallRecvMsgSize(protocol.MaxControlMessage)

// call bounds do, which makes a call and checks the answer. Any error but one
// that the plugin returns on purpose, or the end of ctx, fails the child.
func (c *child) call(ctx context.Context, do func(context.Context) error) error {
	bounded, cancel := within(ctx, callTimeout)
	defer cancel()
	defer context.AfterFunc(c.alive, cancel)()
	switch err := do(bounded); {
	case err == nil:
		return nil
	case hasEnded(ctx):
		return c.unanswered(ctx)
	case protocol.IsDeliberate(err):
		return errors.New(protocol.Text(status.Convert(err).Message()))
	case c.alive.Err() == nil:
		c.fail(c.explain(bounded, err))
	}
	// The cause is for the observer. Here it would make errors.Is say too much.
	return errDown
}

// checkSize keeps a request that is too large from counting against the plugin.
// It leaves room for labels in an answer that repeats the request.
func checkSize(request proto.Message) error {
	const limit = protocol.MaxControlMessage - 64<<10
	if size := proto.Size(request); size > limit {
		return fmt.Errorf("a request of %d bytes exceeds the limit of %d", size, limit)
	}
	return nil
}

// checkHealth repeats Describe, which every plugin has always had to serve.
func (c *child) checkHealth(ctx context.Context, timeout time.Duration) error {
	ctx, cancel := within(ctx, timeout)
	defer cancel()
	if _, err := pluginv1.NewPluginServiceClient(c.conn).Describe(ctx, c.request); err != nil {
		return fmt.Errorf("a health check failed: %w", c.explain(ctx, err))
	}
	return nil
}

// explain turns the error of a call into its cause.
func (c *child) explain(ctx context.Context, err error) error {
	result, fromCall := status.FromError(err)
	switch code := result.Code(); {
	case errors.Is(err, io.EOF):
		return errors.New("it ended a stream that was in use")
	case errors.Is(err, errDown), fromCall && c.cause.Load() != nil:
		return c.failure()
	case !fromCall:
		return err
	case hasEnded(ctx):
		return c.unanswered(ctx)
	case (code == codes.Unavailable || code == codes.Canceled) && c.process.exitsSoon():
		return c.process.obituary()
	case code == codes.Unimplemented:
		return fmt.Errorf("%w: %s", errors.ErrUnsupported, protocol.Text(result.Message()))
	default:
		return errors.New(protocol.Text(result.Message()))
	}
}

func (c *child) unanswered(ctx context.Context) error {
	return c.process.withLastWords(fmt.Errorf("%s did not answer: %w", c.process.path, context.Cause(ctx)))
}
