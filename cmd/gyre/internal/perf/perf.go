// Package perf measures throughput and round trips as a peer of Cyclone's
// ddsperf, so that either program can be at either end.
//
// It uses only what applications can, with default settings: its figures are
// those that an application would see.
package perf

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"
)

// MinSize is the size of a sample without baggage.
const MinSize = 12

// Options describe a run. A run without Duration or Count lasts until its
// context ends, which is no error.
type Options struct {
	Size       int           // of each sample written, at least MinSize
	Rate       float64       // samples written per second; 0 for no limit
	Count      uint64        // samples after which to stop; 0 for no limit
	Duration   time.Duration // for Pub and Ping, from when a peer is found; 0 for no limit
	Wait       time.Duration // how long Pub and Ping look for a peer
	BestEffort bool
	Progress   io.Writer // takes a line each second
}

// limit returns a context that ends with the run.
func (o Options) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.Duration == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, o.Duration)
}

// countReached reports whether that many samples end the run.
func (o Options) countReached(samples uint64) bool {
	return o.Count != 0 && samples >= o.Count
}

// showProgress prints a line each second until stop is called. The line
// describes the interval since the one before.
func (o Options) showProgress(line func(interval time.Duration) string) (stop func()) {
	done := make(chan struct{})
	var printer sync.WaitGroup
	printer.Go(func() {
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		start := time.Now()
		for previous := start; ; {
			select {
			case <-done:
				return
			case <-ticker.C:
				now := time.Now()
				fmt.Fprintf(o.Progress, "%5.1fs  %s\n", now.Sub(start).Seconds(), line(now.Sub(previous)))
				previous = now
			}
		}
	})
	return func() {
		close(done)
		printer.Wait()
	}
}

// unlessEnded drops the error of a call that the end of the run cut short.
func unlessEnded(run context.Context, err error) error {
	if run.Err() != nil {
		return nil
	}
	return err
}

func formatRates(samplesPerSecond, bitsPerSecond float64) string {
	return fmt.Sprintf("%.0f samples/s, %.2f Mb/s", samplesPerSecond, bitsPerSecond/1e6)
}
