package engine

import (
	"context"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/xmlconfig"
)

// A candidate is a sample that has been written and has no number yet.
type candidate struct {
	*history.Sample           // nil once it is dropped
	passed          int       // by how many of the policies
	due             time.Time // zero unless it is delayed, or is to be asked about again
}

// A hearing asks a writer's policies about its samples. It is for one goroutine.
type hearing struct {
	writer *Writer
	// patience bounds delays and holds. A call is bounded by the context that it is given.
	patience context.Context
	// late says that a policy has delayed samples, or held them by failing.
	late bool

	// What the next call is about.
	asked    []*candidate
	samples  []policy.Sample
	verdicts []policy.Verdict
}

// judge has each policy in turn see what the earlier ones have passed, and returns
// how many from the start are decided. It fails only when a context ends.
func (h *hearing) judge(ctx context.Context, batch []candidate) (decided int, err error) {
	if len(batch) > 0 && !h.writer.awaitDue(h.patience, &batch[0]) {
		return 0, h.patience.Err()
	}
	for rank, p := range h.writer.gate.policies {
		for rest := batch; len(rest) > 0; {
			if rest = h.gather(rank, rest); len(h.asked) == 0 {
				continue
			}
			if err := h.ask(ctx, p); err != nil {
				return 0, err
			}
			if h.asked[len(h.asked)-1].passed == rank {
				batch, rest = batch[:slices.IndexFunc(batch, func(c candidate) bool { return c.awaits(rank) })], nil
			}
		}
	}
	return len(batch), nil
}

func (c *candidate) awaits(rank int) bool { return c.Sample != nil && c.HasData() && c.passed == rank }

// awaitDue reports whether a candidate came due before ctx ended.
func (w *Writer) awaitDue(ctx context.Context, c *candidate) bool {
	if !c.due.IsZero() && !pause(ctx, c.due.Sub(w.engine.now())) {
		return false
	}
	c.due = time.Time{}
	return true
}

// gather takes as many for a policy as one call can show, and returns the rest.
func (h *hearing) gather(rank int, batch []candidate) (rest []candidate) {
	clear(h.samples)
	h.asked, h.samples = h.asked[:0], h.samples[:0]
	room := policy.MaxBatchBytes
	for i := range batch {
		c := &batch[i]
		if !c.awaits(rank) {
			continue
		}
		shown := c.Payload[:min(len(c.Payload), h.writer.gate.policies[rank].PayloadBytes)]
		if room -= len(shown); room < 0 || len(h.asked) == policy.MaxBatch {
			return batch[i:]
		}
		h.asked = append(h.asked, c)
		h.samples = append(h.samples, policy.Sample{Size: len(c.Payload), Instance: c.Inline.Key, Timestamp: c.Timestamp.Time(), Payload: shown})
	}
	return nil
}

func (h *hearing) ask(ctx context.Context, p *Policy) error {
	w, e := h.writer, h.writer.engine
	if i := slices.IndexFunc(h.asked, func(c *candidate) bool { return c.Inline.Traced() }); i >= 0 {
		ctx = e.continueTrace(ctx, h.asked[i].Inline.Trace)
	}
	for {
		h.verdicts = append(h.verdicts[:0], make([]policy.Verdict, len(h.asked))...)
		err := p.Admit(ctx, policy.Writer{GUID: w.guid, Topic: w.topic.Name, Type: w.topic.Type}, h.samples, h.verdicts)
		if err == nil {
			h.apply(p, nil)
			return nil
		}
		e.noteFailure(ctx, p, err)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case p.OnFailure != xmlconfig.FailureHolds:
			for i := range h.verdicts {
				h.verdicts[i] = policy.Verdict{Drop: p.OnFailure == xmlconfig.FailureDrops}
			}
			h.apply(p, err)
			return nil
		case !pause(h.patience, retryInterval):
			return h.patience.Err()
		}
		h.late = true
	}
}

// apply acts on the verdicts, which stand in for the policy's if that has failed.
func (h *hearing) apply(p *Policy, failure error) {
	now := h.writer.engine.now()
	dropped := event.NotAdmitted{Policy: p.Name, Err: failure}
	for i, c := range h.asked {
		verdict := h.verdicts[i]
		if verdict.Again {
			verdict.Delay = max(verdict.Delay, retryInterval)
		}
		if due := now.Add(verdict.Delay); verdict.Delay > 0 && due.After(c.due) {
			c.due, h.late = due, true
		}
		if verdict.Again {
			break
		}
		if c.passed++; verdict.Drop {
			h.writer.discard(c, &dropped)
		}
	}
	h.writer.reportDiscarded(dropped)
}

func (w *Writer) discard(c *candidate, report *event.NotAdmitted) {
	if report.Samples++; report.Samples == 1 || report.Trace == (event.Trace{}) && c.Inline.Traced() {
		c.Writer = w.guid
		report.Sample = c.Describe(w.topic.Name)
	}
	c.Release()
	c.Sample, c.due = nil, time.Time{}
}

func (w *Writer) reportDiscarded(report event.NotAdmitted) {
	if report.Samples > 0 {
		w.gate.dropped.Add(uint64(report.Samples))
		w.engine.emit(w.engine.now(), report)
	}
}
