package host

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

const (
	// So many spans are taken in a second, and in a burst.
	spanRate, spanBurst = 1000, 4000
	// spanPause lets spans gather, and paces a plugin that answers without any.
	spanPause = 10 * time.Millisecond
)

// relaySpans passes on a child's spans for as long as it lives.
func (c *child) relaySpans(observe func(sdktrace.ReadOnlySpan), log *slog.Logger) {
	spans := newThrottle(log, "spans", spanRate, spanBurst)
	defer spans.report()
	service := strings.TrimSuffix(filepath.Base(c.process.path), ".exe")
	for {
		response, err := pluginv1.NewPluginServiceClient(c.conn).TakeSpans(c.alive, &pluginv1.TakeSpansRequest{}, largeAnswers)
		if code := status.Code(err); code == codes.Internal || code == codes.ResourceExhausted {
			c.fail(fmt.Errorf("invalid spans: %w", c.explain(c.alive, err)))
		}
		if err != nil {
			return // it records none, or has failed in a way that shows elsewhere
		}
		taken, leftOut, err := protocol.DecodeSpans(response.GetOtlp(), service, spans.limiter.Allow)
		if err != nil {
			c.fail(fmt.Errorf("invalid spans: %w", err))
			return
		}
		spans.leaveOut(leftOut)
		spans.leaveOut(response.GetLeftOut())
		for _, span := range taken {
			observe(span)
		}
		sleep(c.alive, spanPause)
	}
}
