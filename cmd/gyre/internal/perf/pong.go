package perf

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/runtime/dds"
)

// A PongSummary is the outcome of [Pong].
type PongSummary struct {
	Samples uint64 `json:"samples"`
}

func (s PongSummary) String() string { return fmt.Sprintf("answered %d pings", s.Samples) }

// Pong only answers pings, which the other modes do too.
func Pong(ctx context.Context, rt *dds.Runtime, opts Options) (PongSummary, error) {
	ctx, end := opts.limit(ctx)
	defer end()

	var answered atomic.Uint64
	var shown uint64
	defer opts.showProgress(func(interval time.Duration) string {
		previous := shown
		shown = answered.Load()
		return fmt.Sprintf("answered %d, %.0f pings/s", shown, float64(shown-previous)/interval.Seconds())
	})()

	err := join(ctx, rt, opts, mode{
		run: func(ctx context.Context, _ *node) error {
			<-ctx.Done()
			return nil
		},
		answered: func() {
			if opts.countReached(answered.Add(1)) {
				end()
			}
		},
	})
	return PongSummary{Samples: answered.Load()}, err
}
