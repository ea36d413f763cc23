package perf

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/runtime/dds"
)

// A PubSummary is the outcome of [Pub].
type PubSummary struct {
	Samples uint64 `json:"samples"`
	Resent  uint64 `json:"resent"`
}

func (s PubSummary) String() string { return fmt.Sprintf("sent %d, resent %d", s.Samples, s.Resent) }

// Pub waits for a subscriber, writes samples, and waits until they are
// acknowledged.
func Pub(ctx context.Context, rt *dds.Runtime, opts Options) (summary PubSummary, err error) {
	err = join(ctx, rt, opts, mode{run: func(ctx context.Context, n *node) error {
		p := &publisher{opts: opts, writer: n.dataWriter}
		err := p.run(ctx)
		summary = PubSummary{Samples: p.written.Load(), Resent: p.writer.Stats().Resent}
		return err
	}})
	return summary, err
}

type publisher struct {
	opts    Options
	writer  *dds.Writer[keyedSeq]
	written atomic.Uint64
	shown   uint64 // written, as of the last progress line
}

func (p *publisher) run(ctx context.Context) error {
	search, cancel := context.WithTimeout(ctx, p.opts.Wait)
	defer cancel()
	if err := p.writer.WaitForReaders(search, 1); err != nil {
		return unlessEnded(ctx, fmt.Errorf("found no subscriber within %v; start `gyre perf sub` or `ddsperf sub` (%w)", p.opts.Wait, err))
	}

	run, cancel := p.opts.limit(ctx)
	defer cancel()
	defer p.opts.showProgress(p.progress)()
	if err := unlessEnded(run, p.publish(run)); err != nil {
		return err
	}

	// Long enough for the default lease of a subscriber that died to expire.
	const ackTimeout = 15 * time.Second
	acks, cancel := context.WithTimeout(ctx, ackTimeout)
	defer cancel()
	if err := errors.Join(p.writer.Flush(), p.writer.WaitForAcks(acks)); err != nil {
		return unlessEnded(ctx, fmt.Errorf("the last samples were not acknowledged within %v: %w", ackTimeout, err))
	}
	return nil
}

func (p *publisher) publish(ctx context.Context) error {
	sample := newSample(p.opts.Size)
	pace := newPacer(p.opts.Rate)

	// Reading the clock costs much of what writing a small sample does, so a
	// burst of them shares one timestamp.
	const burstBytes = 1024
	burst := max(1, burstBytes/p.opts.Size)
	if p.opts.Rate != 0 {
		burst = 1
	}

	var written uint64
	defer func() { p.written.Store(written) }()
	for ctx.Err() == nil {
		if delay := pace.delay(written); delay > 0 {
			if err := errors.Join(p.writer.Flush(), sleep(ctx, delay)); err != nil {
				return err
			}
		}
		stamp := withoutPingBit(time.Now())
		for range burst {
			sample.Seq = uint32(written)
			if err := p.write(ctx, sample, stamp); err != nil {
				return err
			}
			if written++; p.opts.countReached(written) {
				return nil
			}
		}
		p.written.Store(written)
	}
	return nil
}

// write outwaits a subscriber that has stalled, as ddsperf does.
func (p *publisher) write(ctx context.Context, sample keyedSeq, stamp time.Time) error {
	for {
		err := p.writer.WriteAt(ctx, sample, stamp)
		if err == nil || ctx.Err() != nil || !errors.Is(err, dds.ErrTimeout) {
			return err
		}
		fmt.Fprintf(p.opts.Progress, "%v; trying again\n", err)
	}
}

func (p *publisher) progress(interval time.Duration) string {
	previous := p.shown
	p.shown = p.written.Load()
	rate := float64(p.shown-previous) / interval.Seconds()
	return fmt.Sprintf("sent %d, resent %d, %s", p.shown, p.writer.Stats().Resent, formatRates(rate, rate*float64(p.opts.Size)*8))
}
