package perf

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/dds"
)

// A PingSummary is the outcome of [Ping]. Its times are whole round trips, where
// ddsperf prints halves.
type PingSummary struct {
	Samples   uint64  `json:"samples"` // answers
	P50Micros float64 `json:"rtt_p50_us"`
	P99Micros float64 `json:"rtt_p99_us"`
	Timeouts  uint64  `json:"timeouts"` // pings that a peer left unanswered for a second
	Doubled   uint64  `json:"doubled"`  // answers that were not newer than the peer's last
}

func (s PingSummary) String() string {
	return fmt.Sprintf("%d round trips, p50 %.1f µs, p99 %.1f µs, timed out %d, doubled %d",
		s.Samples, s.P50Micros, s.P99Micros, s.Timeouts, s.Doubled)
}

// Ping waits for a peer, then sends a ping each time all peers have answered the
// one before. It fails if none is answered, or if a reliable answer is doubled.
func Ping(ctx context.Context, rt *dds.Runtime, opts Options) (PingSummary, error) {
	p := &pinger{
		opts:    opts,
		epoch:   time.Now(),
		pongs:   make([]dds.Sample[keyedSeq], 1),
		lastSeq: make(map[rtps.GUID]uint32),
	}
	err := join(ctx, rt, opts, mode{run: p.run})
	summary := p.summary(&p.all)
	switch {
	case err != nil:
		return summary, err
	case summary.Samples == 0 && ctx.Err() == nil:
		return summary, errors.New("no ping was answered")
	case summary.Doubled > 0 && !opts.BestEffort:
		return summary, fmt.Errorf("%d reliable answers were doubled or reordered", summary.Doubled)
	}
	return summary, nil
}

const (
	pingTimeout   = time.Second // as in ddsperf
	probeInterval = 50 * time.Millisecond
	probeSeq      = 0
)

type pinger struct {
	opts    Options
	epoch   time.Time
	pongs   []dds.Sample[keyedSeq]
	lastSeq map[rtps.GUID]uint32 // of each peer's answers

	mu                sync.Mutex
	all, recent       histogram
	timeouts, doubled uint64
}

// now is a wall time that advances with the monotonic clock, so that a step of
// the system's clock cannot show as a round trip.
func (p *pinger) now() time.Time { return p.epoch.Add(time.Since(p.epoch)) }

func (p *pinger) run(ctx context.Context, n *node) error {
	search, cancel := context.WithTimeout(ctx, p.opts.Wait)
	defer cancel()
	if err := p.probe(search, n); err != nil {
		return unlessEnded(ctx, fmt.Errorf("no peer answered within %v; start `gyre perf pong` or `ddsperf pong` (%w)", p.opts.Wait, err))
	}

	run, cancel := p.opts.limit(ctx)
	defer cancel()
	defer p.opts.showProgress(p.progress)()
	return unlessEnded(run, p.measure(run, n))
}

// probe pings until there is an answer. That our end has matched does not mean
// that the peer's has, and a ping lost to discovery must not count.
func (p *pinger) probe(ctx context.Context, n *node) error {
	for ctx.Err() == nil {
		if err := n.pingWriter.WriteAt(ctx, keyedSeq{Seq: probeSeq}, withPingBit(p.now())); err != nil {
			return err
		}
		round, cancel := context.WithTimeout(ctx, probeInterval)
		err := n.pongReader.Wait(round)
		failure := unlessEnded(round, err)
		cancel()
		if err == nil || failure != nil {
			return failure
		}
	}
	return ctx.Err()
}

func (p *pinger) measure(ctx context.Context, n *node) error {
	ping := newSample(p.opts.Size)
	pace := newPacer(p.opts.Rate)
	timeout := alarm{parent: ctx}
	defer timeout.stop()

	for sent := uint64(0); !p.opts.countReached(sent) && ctx.Err() == nil; sent++ {
		if delay := pace.delay(sent); delay > 0 {
			if err := sleep(ctx, delay); err != nil {
				return err
			}
		}
		if ping.Seq++; ping.Seq == probeSeq {
			ping.Seq++
		}
		now := p.now()
		timeout.set(now.Add(pingTimeout))
		if err := n.pingWriter.WriteAt(ctx, ping, withPingBit(now)); err != nil {
			return err
		}
		if err := p.collect(n, ping.Seq, &timeout); err != nil {
			return err
		}
	}
	return nil
}

// collect takes answers until every peer has answered seq, or the time is up.
func (p *pinger) collect(n *node, seq uint32, timeout *alarm) error {
	for answers := 0; answers < max(1, n.peerCount()); {
		taken, err := take(timeout.ctx, n.pongReader, p.pongs)
		switch {
		case err == nil:
		case timeout.ctx.Err() == nil || timeout.parent.Err() != nil:
			return err
		case timeout.due():
			p.mu.Lock()
			p.timeouts++
			p.mu.Unlock()
			return nil
		}
		for i := range taken {
			if p.record(&taken[i]) && taken[i].Data.Seq == seq {
				answers++
			}
		}
	}
	return nil
}

// record notes a pong, even a late one, and reports whether it is a new answer.
func (p *pinger) record(pong *dds.Sample[keyedSeq]) bool {
	if !pong.Valid || pong.Data.Seq == probeSeq {
		return false
	}
	roundTrip := p.now().Sub(pong.SourceTime)
	p.mu.Lock()
	defer p.mu.Unlock()
	if last, seen := p.lastSeq[pong.Writer]; seen && int32(pong.Data.Seq-last) <= 0 {
		p.doubled++
		return false
	}
	p.lastSeq[pong.Writer] = pong.Data.Seq
	p.all.add(roundTrip)
	p.recent.add(roundTrip)
	return true
}

func (p *pinger) summary(h *histogram) PingSummary {
	micros := func(q float64) float64 { return float64(h.quantile(q)) / float64(time.Microsecond) }
	return PingSummary{Samples: h.count, P50Micros: micros(0.5), P99Micros: micros(0.99), Timeouts: p.timeouts, Doubled: p.doubled}
}

func (p *pinger) progress(time.Duration) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	summary := p.summary(&p.recent)
	p.recent = histogram{}
	return summary.String()
}
