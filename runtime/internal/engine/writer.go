package engine

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

const defaultLinger = time.Second

// A Writer is a writer of serialized samples. It is safe for concurrent use.
type Writer struct {
	endpoint
	membership
	topic     Topic
	core      *reliability.Writer
	instances history.Registry
	gate      *gate // nil unless a policy admits its samples
	// leaseEnd is zero unless the application must assert the writer by then.
	leaseEnd time.Time
	// filters has those of the matched readers that the writer applies.
	filters map[rtps.GUID]Filter

	closing bool
	gaveUp  bool // it stopped lingering with samples unacknowledged
	close   func() error
}

// NewWriter creates a writer, in the given publisher or with nil in none.
func (p *Participant) NewWriter(topic Topic, policies qos.Set, in *Publisher) (w *Writer, err error) {
	resolved, err := p.engine.resolve(qos.WriterEntity, topic, policies, in != nil)
	if err != nil {
		return nil, err
	}
	err = p.addEndpoint(resolved, topic.Keyed, wire.WriterID, func(now time.Time, description wire.Endpoint) error {
		if in != nil {
			description.Group = in.id
		}
		if _, err := description.Marshal(wire.LittleEndian); err != nil {
			return err
		}
		w = p.engine.newWriter(description)
		w.participant, w.topic, w.publisher, p.endpoints[w.guid] = p, topic, in, w
		if w.openGate(); description.QoS.AutoEnable {
			return w.enable(now)
		}
		return nil
	})
	if err != nil && w != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, err
}

func (e *Engine) newWriter(description wire.Endpoint) *Writer {
	w := &Writer{filters: map[rtps.GUID]Filter{}}
	w.init(e, new(sync.Mutex), qos.WriterEntity, description)
	w.core = reliability.NewWriter(w.local())
	w.timer.fire, w.close = w.tick, sync.OnceValue(w.closeOnce)
	put(&e.routes, e.routes.writers, w.guid, w)
	return w
}

// Enable announces the writer, unless that has been done.
func (w *Writer) Enable() error {
	defer w.engine.awaitLocalMatches(w.guid)
	return w.engine.try(w.enable)
}

func (w *Writer) enable(now time.Time) error {
	if !w.enabled && w.publisher != nil && len(w.publisher.members()) == discovery.MaxRoster {
		return errTooManyWriters
	}
	err := w.revise(now, revision{enable: true, apply: w.retune})
	if policies := &w.description.QoS; err == nil {
		w.participant.assertor.track(now, w, lease{policies.Liveliness, policies.LivelinessLease})
	}
	return err
}

// SetQoS has the given function change the policies.
func (w *Writer) SetQoS(edit func(*qos.Set) error) error {
	return w.engine.try(func(now time.Time) error {
		return w.revise(now, revision{edit: func(d *wire.Endpoint) error { return edit(&d.QoS) }, apply: w.retune})
	})
}

func (w *Writer) retune(now time.Time, wasEnabled bool) {
	if w.enabled && !wasEnabled {
		w.core = reliability.NewWriter(w.local())
		w.core.FlattenKey = w.topic.FlattenKey
		if w.renewLease(now); w.publisher != nil {
			w.publisher.join(w)
		}
	}
	w.core.Flush(now)
	w.core.Out.Flush()
	w.core.Retune()
	w.instances.SetDeadline(now, w.core.QoS.Deadline)
	w.settle(now)
}

// match applies a reader's filter here where that is safe. It is not in a coherent
// set, whose reader could not tell a sample that was left out from a lost one.
func (w *Writer) match(now time.Time, c discovery.Counterpart) {
	if d := c.Description; d != nil && d.Filter.Expression != "" && c.Dialect.TrustsFilters() && !w.core.QoS.CoherentAccess {
		if !w.filters[c.GUID].SQL.Equal(d.Filter) {
			w.filters[c.GUID] = Filter{w.topic.Compile(d.Filter), d.Filter}
		}
		c.Filter = w.filters[c.GUID].Accepts
	}
	w.core.Match(now, c.Remote)
}

func (w *Writer) unmatch(now time.Time, reader rtps.GUID) {
	delete(w.filters, reader)
	w.core.Unmatch(now, reader)
}

func (w *Writer) renewLease(now time.Time) {
	if policies := w.core.QoS; policies.Liveliness != qos.LivelinessAutomatic {
		w.leaseEnd = deadline.After(now, policies.LivelinessLease)
	}
}

// AssertLiveliness shows that the writer, and so its participant, is alive.
func (w *Writer) AssertLiveliness() error {
	err := ErrClosed
	w.update(func(now time.Time) {
		if err = w.usable(); err == nil && w.core.QoS.Liveliness == qos.LivelinessManualByTopic {
			w.renewLease(now)
			w.core.AssertLiveliness()
		}
	})
	if err == nil {
		w.participant.assertor.assert()
	}
	return err
}

// age counts the promises that the application has broken.
func (w *Writer) age(now time.Time) {
	missed := w.status.Misses.Total
	w.instances.Tick(now, &w.status.Misses)
	lost := deadline.Due(w.leaseEnd, now)
	if lost {
		w.leaseEnd = time.Time{}
		w.status.LivelinessLost++
	}
	if lost || w.status.Misses.Total != missed {
		w.report()
	}
}

// update runs f on the core, unless the writer is closed, and wakes all who wait.
func (w *Writer) update(f func(now time.Time)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.closed {
		now := w.engine.now()
		f(now)
		w.settle(now)
		w.changed.raise()
		if w.status.Matches != w.core.Matches {
			w.status.Matches = w.core.Matches
			w.report()
		}
	}
}

// settle does what the core has decided.
func (w *Writer) settle(now time.Time) {
	w.core.Out.Flush()
	w.timer.arm(now, w.core.Deadline())
	w.watchPromises(now)
}

// watchPromises wakes the writer when a deadline or its lease would pass.
func (w *Writer) watchPromises(now time.Time) {
	if due := deadline.Earliest(w.instances.Deadline(), w.leaseEnd); !due.IsZero() {
		w.timer.arm(now, notBefore(due, now))
	}
}

// Flush sends an open batch.
func (w *Writer) Flush() error {
	err := ErrClosed
	w.update(func(now time.Time) {
		if w.gate != nil {
			w.gate.flush = w.gate.settled < w.gate.entered
		}
		w.core.Flush(now)
		err = nil
	})
	return err
}

// Readers returns the matched readers that know this writer.
func (w *Writer) Readers() (readers []rtps.GUID) {
	w.update(func(time.Time) { readers = w.core.Readers() })
	return readers
}

// Stats returns the writer's counters, and how many samples were not admitted.
func (w *Writer) Stats() (_ reliability.WriterStats, dropped uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.gate != nil {
		dropped = w.gate.dropped.Load()
	}
	return w.core.Stats(), dropped
}

// WaitForReaders waits until [Writer.Readers] has at least n.
func (w *Writer) WaitForReaders(ctx context.Context, n int) error {
	return w.lockAndAwait(ctx, func() bool { return len(w.core.Readers()) >= n })
}

// WaitForAcks waits until every reader in [Writer.Readers] that is reliable has
// acknowledged what was written before the call.
func (w *Writer) WaitForAcks(ctx context.Context) error {
	if err := w.drainGate(ctx); err != nil {
		return err
	}
	last := w.solicit()
	return w.lockAndAwait(ctx, func() bool { return !w.gaveUp && len(withoutGreetings(w.core.Debts(last))) == 0 })
}

func (w *Writer) solicit() (last rtps.SequenceNumber) {
	w.update(func(now time.Time) {
		w.core.Solicit(now)
		last = w.core.Last()
	})
	return last
}

func withoutGreetings(debts []reliability.Debt) []reliability.Debt {
	return slices.DeleteFunc(debts, func(d reliability.Debt) bool { return d.Greeting })
}

// respond ends a batch of submessages.
func (w *Writer) respond() {
	w.update(func(now time.Time) { w.core.Flush(now) })
	if w.GUID().Entity == wire.PublicationsWriter {
		w.engine.checkIntroductions()
	}
}

func (w *Writer) tick() {
	var unresponsive []rtps.GUID
	w.update(func(now time.Time) {
		w.timer.fired()
		w.age(now)
		unresponsive = w.core.Tick(now)
	})
	for _, reader := range unresponsive {
		w.engine.withDirectory(func(now time.Time) { w.engine.directory.Forget(now, reader.Prefix, event.Unresponsive) })
	}
}

// shut stops the writer for good.
func (w *Writer) shut() {
	put(&w.engine.routes, w.engine.routes.writers, w.GUID(), nil)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	w.timer.stop()
	w.changed.raise()
	w.endReports()
}
