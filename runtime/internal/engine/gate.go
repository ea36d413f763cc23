package engine

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
)

const (
	// maxQueuedBytes bounds what waits to be judged, as policy.MaxBatch does.
	maxQueuedBytes = 4 << 20
	// commitRun is how many admitted samples are written for one hold of the lock.
	commitRun = 64
)

// A gate is where a writer's samples wait for the policies that admit them. They
// get their numbers after it, so one that is dropped leaves no hole for a reader
// to wait at. While one batch is judged and written, the next gathers.
type gate struct {
	policies []*Policy
	dropped  atomic.Uint64
	filled   chan struct{} // holds a token while the queue may have something
	stop     context.CancelFunc
	running  sync.WaitGroup

	// Guarded by the writer's lock.
	queue   []candidate
	bytes   int
	flush   bool // the application has asked to send an open batch
	entered int  // samples so far
	settled int  // all up to this one are written or dropped
	unsent  int  // at the end
}

// openGate gives the writer a gate, if any policy admits the samples of its topic.
func (w *Writer) openGate() {
	policies := slices.DeleteFunc(slices.Clone(w.engine.policies), func(p *Policy) bool { return p.Admit == nil || !p.covers(w.topic.Name) })
	if len(policies) > 0 {
		ctx, stop := context.WithCancel(w.engine.broken)
		w.gate = &gate{policies: policies, filled: make(chan struct{}, 1), stop: stop}
		w.gate.running.Go(func() { w.runGate(ctx) })
	}
}

func (g *gate) full() bool { return len(g.queue) >= policy.MaxBatch || g.bytes >= maxQueuedBytes }

// submit takes a sample for the gate. It has no number yet, unless its place in a
// coherent set or a group's order makes the write wait for the verdict.
func (w *Writer) submit(ctx context.Context, s *history.Sample) (rtps.SequenceNumber, error) {
	w.mu.Lock()
	now, limit := w.engine.now(), w.core.QoS.MaxBlockingTime
	if s.Timestamp == wire.NoTime {
		s.Timestamp = wire.TimeOf(now)
	}
	err := w.check(s)
	if err == nil && w.numbered {
		w.mu.Unlock()
		return w.admitAndWrite(ctx, limit, s)
	}
	if err == nil {
		err = w.enqueue(ctx, now, s)
	}
	w.mu.Unlock()
	if err != nil {
		s.Release()
		return 0, err
	}
	w.participant.assertor.assert()
	return 0, nil
}

func (w *Writer) enqueue(ctx context.Context, now time.Time, s *history.Sample) error {
	g := w.gate
	if g.full() && !w.core.QoS.History.KeepAll {
		w.supersede()
	}
	// Only what is admitted is registered, so near MaxInstances the queue must pass first.
	isNew := func() bool { return s.Inline.Status&wire.Unregistered == 0 && w.instances.Key(s.Inline.Key) == nil }
	fits := func() bool {
		pending := g.entered - g.settled
		return !g.full() && (pending == 0 || pending < w.roomForInstances() || !isNew())
	}
	if !fits() {
		err := withinBlockingTime(ctx, w.core.QoS.MaxBlockingTime, func(patience context.Context) error {
			return w.await(patience, func() bool { return w.closing || fits() })
		})
		if err != nil {
			return fmt.Errorf("%w: samples wait for the QosPolicy %s, or for readers behind it", err, g.policies[0].Name)
		}
		if err := w.usable(); err != nil {
			return err
		}
	}
	if w.roomForInstances() <= 0 && isNew() {
		return w.tooManyInstances()
	}
	w.renewLease(now)
	if g.queue, g.bytes = append(g.queue, candidate{Sample: s}), g.bytes+len(s.Payload); len(g.queue) == 1 {
		putToken(g.filled)
	}
	g.entered++
	return nil
}

func (w *Writer) admitAndWrite(ctx context.Context, limit time.Duration, s *history.Sample) (rtps.SequenceNumber, error) {
	batch := []candidate{{Sample: s}}
	err := withinBlockingTime(ctx, limit, func(patience context.Context) error {
		h := &hearing{writer: w, patience: patience}
		for decided := 0; decided == 0; {
			var err error
			if decided, err = h.judge(ctx, batch); err != nil {
				return err
			}
		}
		if !w.awaitDue(patience, &batch[0]) {
			return patience.Err()
		}
		return nil
	})
	switch {
	case batch[0].Sample == nil:
		return 0, nil
	case err != nil:
		s.Release()
		return 0, fmt.Errorf("%w: the sample waited for the QosPolicy %s", err, w.gate.policies[0].Name)
	}
	return w.write(ctx, s)
}

// supersede applies KEEP_LAST to the queue.
func (w *Writer) supersede() {
	g, newer := w.gate, map[wire.KeyHash]int{}
	var report event.NotAdmitted
	for i := len(g.queue) - 1; i >= 0; i-- {
		if c := &g.queue[i]; c.HasData() {
			if newer[c.Inline.Key]++; newer[c.Inline.Key] > w.core.QoS.History.Depth {
				g.bytes -= len(c.Payload)
				w.discard(c, &report)
			}
		}
	}
	g.queue = slices.DeleteFunc(g.queue, func(c candidate) bool { return c.Sample == nil })
	w.reportDiscarded(report)
}

func (w *Writer) runGate(ctx context.Context) {
	g, h := w.gate, &hearing{writer: w, patience: ctx}
	var batch []candidate
	for ctx.Err() == nil {
		select {
		case <-g.filled:
		case <-ctx.Done():
			continue
		}
		w.mu.Lock()
		if h.late && !w.core.QoS.History.KeepAll {
			w.supersede() // or a limited writer would send ever older values
		}
		entered := g.entered
		batch, g.queue, g.bytes, h.late = g.queue, batch[:0], 0, false
		w.changed.raise()
		w.mu.Unlock()

		if h.pass(ctx, batch) != nil {
			break
		}
		w.update(func(now time.Time) {
			if g.settled = entered; g.flush {
				g.flush = len(g.queue) > 0
				w.core.Flush(now)
			}
		})
	}
	w.update(func(time.Time) {
		for _, c := range slices.Concat(batch, g.queue) {
			if c.Sample != nil {
				g.unsent++
				c.Release()
			}
		}
		g.queue = nil
	})
}

// pass judges and writes a batch. It fails only when the gate is stopped.
func (h *hearing) pass(ctx context.Context, batch []candidate) error {
	for len(batch) > 0 {
		decided, err := h.judge(ctx, batch)
		if err == nil {
			err = h.writer.commit(ctx, batch[:decided])
		}
		if err != nil {
			return err
		}
		batch = batch[decided:]
	}
	return nil
}

// commit writes the candidates that are left, each when it is due, and takes them
// out of the batch. It fails only when the gate is stopped.
func (w *Writer) commit(ctx context.Context, batch []candidate) error {
	for len(batch) > 0 {
		if !w.awaitDue(ctx, &batch[0]) {
			return ctx.Err()
		}
		n, err := w.commitDue(ctx, batch[:min(len(batch), commitRun)])
		if err != nil {
			return err
		}
		batch = batch[n:]
	}
	return nil
}

func (w *Writer) commitDue(ctx context.Context, run []candidate) (done int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := w.engine.now()
	defer func() { w.settle(now) }()
	for ; done < len(run) && !run[done].due.After(now); done++ {
		s := run[done].Sample
		if s == nil {
			continue
		}
		if !w.core.Admits(now, s.Inline.Key) {
			if err := w.awaitReaders(ctx, now, s, false); err != nil {
				return done, err
			}
			now = w.engine.now()
		}
		if s.Inline.Status&wire.Unregistered == 0 {
			_ = w.register(now, s) // it fails only at MaxInstances, which the write has allowed for
		}
		w.append(now, s)
		run[done].Sample = nil
	}
	return done, nil
}

// drainGate waits until what has been written so far has passed the gate.
func (w *Writer) drainGate(ctx context.Context) error {
	g := w.gate
	if g == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	entered := g.entered
	return w.await(ctx, func() bool { return g.settled >= entered })
}

// closeGate returns an error if ctx ends before all has passed.
func (w *Writer) closeGate(ctx context.Context) error {
	g := w.gate
	if g == nil {
		return nil
	}
	_ = w.drainGate(ctx) // why it ended does not change what is left
	g.stop()
	if g.running.Wait(); g.unsent == 0 {
		return nil
	}
	return fmt.Errorf("the writer of %q was closed, but %d samples still waited for the QosPolicy %s, or for readers behind it",
		w.topic.Name, g.unsent, g.policies[0].Name)
}
