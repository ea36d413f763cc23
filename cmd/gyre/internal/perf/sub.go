package perf

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/gyredds/gyre/runtime/dds"
)

// A SubSummary is the outcome of [Sub]. Its rates are those between the first
// and the last sample.
type SubSummary struct {
	Samples uint64 `json:"samples"`
	Faults
	SamplesPerSecond float64 `json:"samples_per_s"`
	BitsPerSecond    float64 `json:"bits_per_s"`
}

func (s SubSummary) String() string {
	return fmt.Sprintf("received %d, %v, %s", s.Samples, s.Faults, formatRates(s.SamplesPerSecond, s.BitsPerSecond))
}

// Sub takes samples and checks their sequence. It fails if a reliable stream has
// any fault, or if Duration passes before Count samples have arrived.
func Sub(ctx context.Context, rt *dds.Runtime, opts Options) (SubSummary, error) {
	run, cancel := opts.limit(ctx)
	defer cancel()
	s := &subscriber{opts: opts}
	stop := opts.showProgress(s.progress)
	err := join(run, rt, opts, mode{subscribes: true, run: s.run})
	stop()

	summary := s.summary(s.first, s.lastAt.Sub(s.firstAt))
	switch {
	case err != nil:
		return summary, err
	case !opts.BestEffort && summary.Faults != Faults{}:
		return summary, fmt.Errorf("a reliable stream has faults: %v", summary.Faults)
	case summary.Samples < opts.Count && ctx.Err() == nil:
		return summary, fmt.Errorf("received %d of %d samples within %v", summary.Samples, opts.Count, opts.Duration)
	}
	return summary, nil
}

type subscriber struct {
	opts Options

	mu              sync.Mutex
	audit           auditor
	total           amount
	first, shown    amount // total, after the first batch and at the last progress line
	firstAt, lastAt time.Time
}

type amount struct{ samples, bytes uint64 }

func (s *subscriber) run(ctx context.Context, n *node) error {
	// Take decodes into the baggage that each element already has. Large samples
	// go a few at a time, so that the memory they pass through stays in cache.
	const maxBatch, maxBatchBytes = 256, 256 << 10
	buf := make([]dds.Sample[keyedSeq], maxBatch)
	length := 1

	for !s.opts.countReached(s.total.samples) {
		if s.opts.Count != 0 {
			length = int(min(uint64(length), s.opts.Count-s.total.samples))
		}
		batch, err := take(ctx, n.dataReader, buf[:length])
		if err != nil {
			s.drain(n.dataReader, buf[:1])
			return unlessEnded(ctx, err)
		}
		s.record(batch)
		for i := range batch {
			if sample := &batch[i]; hasPingBit(sample.SourceTime) {
				if _, err := n.answer(ctx, sample, withoutPingBit(sample.SourceTime)); err != nil {
					return unlessEnded(ctx, err)
				}
			}
		}
		length = min(maxBatch, 1+maxBatchBytes/buf[0].Data.size())
	}
	return nil
}

// drain counts what has arrived by the end, which the publisher takes for delivered.
func (s *subscriber) drain(r *dds.Reader[keyedSeq], one []dds.Sample[keyedSeq]) {
	for i := 0; i < maxSamples && !s.opts.countReached(s.total.samples); i++ {
		if n, _ := r.Take(one); n == 0 {
			return
		}
		s.record(one)
	}
}

func (s *subscriber) record(batch []dds.Sample[keyedSeq]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.total
	for i := range batch {
		if sample := &batch[i]; sample.Valid {
			s.audit.record(sample.Writer, sample.Data.Seq)
			s.total.samples++
			s.total.bytes += uint64(sample.Data.size())
		}
	}
	if s.total == before {
		return
	}
	s.lastAt = time.Now()
	if before.samples == 0 {
		s.first, s.firstAt = s.total, s.lastAt
	}
}

// summary gives the totals, with the rates of the period since the total was from.
func (s *subscriber) summary(from amount, period time.Duration) SubSummary {
	summary := SubSummary{Samples: s.total.samples, Faults: s.audit.Faults}
	if period > 0 {
		summary.SamplesPerSecond = float64(s.total.samples-from.samples) / period.Seconds()
		summary.BitsPerSecond = float64(s.total.bytes-from.bytes) * 8 / period.Seconds()
	}
	return summary
}

func (s *subscriber) progress(interval time.Duration) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	summary := s.summary(s.shown, interval)
	s.shown = s.total
	return summary.String()
}
